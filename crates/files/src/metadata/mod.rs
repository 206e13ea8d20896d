//! What a file says of its sound, besides the samples.
//!
//! WAV can say the most, so its chunks are the form in which loops and markers are held. The other
//! containers convert to and from them.

mod positions;
pub(crate) mod speakers;
pub(crate) mod tags;

use crate::Depth;
use speakers::Speakers;

const MIDDLE_C: f32 = 60.0;
/// Over all chunks and tags. A recorder writes a few kilobytes, and a cover picture is smaller.
pub(crate) const MOST_KEPT_BYTES: u64 = 1 << 22;

/// Read with a [`Recording`](crate::Recording), and written by an [`AudioWriter`](crate::AudioWriter).
/// The writer moves loops, markers and timecode to its own sample rate, and names no speakers if it
/// has another number of channels.
#[derive(Clone, Debug, Default, PartialEq)]
#[non_exhaustive]
pub struct Metadata {
    /// The MIDI key, with its fraction, at which a sampler plays a loop at its own pitch.
    pub root_key: Option<f32>,
    /// The smallest depth that holds the samples as they were read, if they were uncompressed.
    pub depth: Option<Depth>,
    /// WAV chunks with timecode, production notes, loops and markers, by ID.
    pub(crate) chunks: Vec<([u8; 4], Vec<u8>)>,
    /// The rate at which `chunks` count frames.
    pub(crate) sample_rate_hz: u32,
    /// Title, artist and the like, by the names of Vorbis comments.
    pub(crate) tags: Vec<(String, String)>,
    pub(crate) speakers: Speakers,
}

impl Metadata {
    /// For a loop with this root, if it has one.
    pub fn with_root(root_key: Option<f32>) -> Self {
        Self {
            root_key,
            ..Self::default()
        }
    }

    /// For a WAV loop of `bars` in the metre `[beats, note]`, such as `[6, 8]`. The tempo counts
    /// quarter notes. Hosts read it from the `acid` chunk, and stretch the loop to their own.
    #[must_use]
    pub fn with_tempo(mut self, tempo_bpm: f32, bars: u32, [beats, note]: [u16; 2]) -> Self {
        const HAS_ROOT: u32 = 2;
        const STRETCHES: u32 = 4;
        let flags = STRETCHES | self.root_key.map_or(0, |_| HAS_ROOT);
        let quarters = bars as f32 * 4.0 * f32::from(beats) / f32::from(note.max(1));
        let fields = [
            flags,
            self.root_or_middle_c().round() as u32 | 0x8000 << 16,
            0,
            quarters.round() as u32,
            u32::from(note) | u32::from(beats) << 16,
            tempo_bpm.to_bits(),
        ];
        self.chunks.push((*b"acid", words(&fields)));
        self
    }

    /// What stays true of a result that does not line up with the file: its tags and speakers.
    pub fn without_positions(&self) -> Self {
        let holds_tags = |(id, body): &&([u8; 4], Vec<u8>)| {
            matches!(id, b"id3 " | b"ID3 ") || id == b"LIST" && body.starts_with(b"INFO")
        };
        Self {
            root_key: None,
            chunks: self.chunks.iter().filter(holds_tags).cloned().collect(),
            ..self.clone()
        }
    }

    /// What stays true of the same note, played a little later or higher: also its root and ranges.
    pub fn of_another_take(&self) -> Self {
        let mut other = self.without_positions();
        (other.chunks).extend(self.chunk(b"inst").map(|body| (*b"inst", body.into())));
        other.root_key = self.root_key;
        if self.chunk(b"smpl").is_some() {
            other.set_sampler(None);
        }
        other
    }

    /// Whether there is a `bext` or `iXML` chunk, which places the sound on a timeline.
    pub fn has_timecode(&self) -> bool {
        self.chunk(b"bext").or(self.chunk(b"iXML")).is_some()
    }

    pub(crate) fn root_or_middle_c(&self) -> f32 {
        let is_a_key = |key: &f32| (0.0..=127.0).contains(key);
        self.root_key.filter(is_a_key).unwrap_or(MIDDLE_C)
    }

    pub(crate) fn chunk(&self, id: &[u8; 4]) -> Option<&[u8]> {
        let found = self.chunks.iter().find(|(own, _)| own == id);
        found.map(|(_, body)| &body[..])
    }

    /// What follows the `kind` of a `LIST` chunk.
    fn list(&self, kind: &[u8; 4]) -> Option<&[u8]> {
        let mut lists = self.chunks.iter().filter(|(id, _)| id == b"LIST");
        lists.find_map(|(_, body)| body.strip_prefix(kind))
    }
}

/// A WAV chunk, with its heading and padding.
pub(crate) fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    let padding = &[0][..body.len() % 2];
    [id, &(body.len() as u32).to_le_bytes(), body, padding].concat()
}

/// The ID and the place of each chunk within a `LIST`.
fn list_items(list: &[u8]) -> impl Iterator<Item = ([u8; 4], std::ops::Range<usize>)> {
    let mut start = 0;
    std::iter::from_fn(move || {
        let (id, size) = (*list.get(start..)?.first_chunk()?, word(list, start + 4)?);
        let body = start + 8..(start + 8).saturating_add(size as usize).min(list.len());
        // Some writers leave the padding out.
        start = body.end + usize::from(size % 2 == 1 && list.get(body.end) == Some(&0));
        Some((id, body))
    })
}

/// The little-endian number at `offset`.
pub(crate) fn word(bytes: &[u8], offset: usize) -> Option<u32> {
    Some(u32::from_le_bytes(*bytes.get(offset..)?.first_chunk()?))
}

pub(crate) fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|x| x.to_le_bytes()).collect()
}
