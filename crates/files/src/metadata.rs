//! What a file says of its sound, besides the samples.

use crate::Depth;

const MIDDLE_C: f32 = 60.0;

/// Read with a [`Recording`](crate::Recording), and written by an [`AudioWriter`](crate::AudioWriter).
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metadata {
    /// The MIDI key, with its fraction, at which a sampler plays a loop at its own pitch.
    pub root_key: Option<f32>,
    /// The smallest depth that holds the samples as they were read, if they were uncompressed.
    pub depth: Option<Depth>,
    /// WAV chunks with timecode, production notes and markers, by ID.
    pub(crate) chunks: Vec<([u8; 4], Vec<u8>)>,
    /// WAV's mask of speaker positions.
    pub(crate) speakers: u32,
}

impl Metadata {
    /// For a loop with this root, if it has one.
    pub fn with_root(root_key: Option<f32>) -> Self {
        Self {
            root_key,
            ..Self::default()
        }
    }

    /// Whether there is a `bext` or `iXML` chunk, which places the sound on a timeline.
    pub fn has_timecode(&self) -> bool {
        (self.chunks.iter()).any(|(id, _)| matches!(id, b"bext" | b"iXML"))
    }

    pub(crate) fn root_or_middle_c(&self) -> f32 {
        let is_a_key = |key: &f32| (0.0..=127.0).contains(key);
        self.root_key.filter(is_a_key).unwrap_or(MIDDLE_C)
    }
}
