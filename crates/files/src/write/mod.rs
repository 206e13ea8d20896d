//! Writing audio files, block by block and in constant memory.

mod aiff;
#[cfg(feature = "encoders")]
mod compressed;
mod pcm;
pub(crate) mod wav;

use std::fs::File;
use std::io;
use std::path::Path;

use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;

use crate::read::MOST_CHANNELS;
use crate::{EXTENSIONS, Metadata, PendingFile, WriteError};
use pcm::PcmEncoder;
pub use pcm::{Clipping, Depth};

/// The most channels that WAV and AIFF are written with: as many as are read.
pub const MOST_OUTPUT_CHANNELS: usize = MOST_CHANNELS;

/// WAV and AIFF have 32-bit sizes, and every chunk but the samples and the metadata fits in the rest.
const MOST_DATA_BYTES: u64 = u32::MAX as u64 - 256;
/// Encoders are given no more than this at a time, which bounds their buffers.
const BLOCK_FRAMES: usize = 4_096;
/// Endings that promise audio, besides those that are read.
const OTHER_EXTENSIONS: &[&str] = &[
    "3gp", "ac3", "alac", "amr", "ape", "au", "avi", "dff", "dsf", "dts", "eac3", "m4r", "mp1",
    "mpc", "mpeg", "mpg", "snd", "spx", "tta", "voc", "weba", "wma", "wmv", "wv",
];

/// A format that can be written.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Container {
    /// The only one that keeps all [`Metadata`].
    Wav,
    /// AIFC, if its samples are floats.
    Aiff,
    /// It has no floats, and takes 24 bits in their place.
    #[cfg(feature = "encoders")]
    Flac,
    /// Ogg Vorbis, which is lossy and has no depth.
    #[cfg(feature = "encoders")]
    Ogg,
}

impl Container {
    /// What the ending of `path` promises. One that promises no audio format, or none, gives WAV.
    pub fn of(path: &Path) -> Result<Self, WriteError> {
        let ending = path.extension().unwrap_or_default().to_string_lossy();
        match ending.to_lowercase().as_str() {
            "wav" | "wave" | "bwf" => Ok(Self::Wav),
            "aif" | "aiff" | "aifc" => Ok(Self::Aiff),
            #[cfg(feature = "encoders")]
            "flac" => Ok(Self::Flac),
            #[cfg(feature = "encoders")]
            "ogg" | "oga" => Ok(Self::Ogg),
            ending if EXTENSIONS.contains(&ending) || OTHER_EXTENSIONS.contains(&ending) => {
                let reason = format!(".{ending} is not written; use .wav, .flac, .aif or .ogg");
                Err(WriteError::Unfit(path.into(), reason))
            }
            _ => Ok(Self::Wav),
        }
    }

    /// What a file of so many channels cannot keep of `metadata`, for a warning.
    pub fn loses(self, metadata: &Metadata, channel_count: usize) -> Vec<&'static str> {
        let speakers = metadata.speakers.for_channels(channel_count);
        let (keeps_markers, keeps_speakers) = match self {
            Self::Wav => return Vec::new(),
            Self::Aiff => (true, true),
            #[cfg(feature = "encoders")]
            Self::Flac => (false, true),
            #[cfg(feature = "encoders")]
            Self::Ogg => (false, compressed::vorbis_implies(speakers)),
        };
        let losses = [
            ("timecode", metadata.has_timecode()),
            ("markers", !keeps_markers && !metadata.markers().is_empty()),
            ("channel layout", !keeps_speakers || speakers.is_b_format),
        ];
        let lost = losses.into_iter().filter(|(_, is_lost)| *is_lost);
        lost.map(|(name, _)| name).collect()
    }

    /// Says why `format` does not fit.
    fn check(self, format: &WavFormat, metadata: &Metadata) -> Result<(), String> {
        let (name, kept) = match self {
            Self::Wav => ("a WAV", wav::kept_chunks(metadata)),
            Self::Aiff => ("an AIFF", aiff::kept_chunks(metadata)),
            #[cfg(feature = "encoders")]
            Self::Flac | Self::Ogg => return compressed::check(self, format),
        };
        format.check_channels(MOST_CHANNELS)?;
        let rate_hz = format.sample_rate_hz;
        let bytes_per_s = u64::from(rate_hz) * format.frame_bytes() as u64;
        if !(1..=MOST_DATA_BYTES).contains(&bytes_per_s) {
            return Err(format!("{name} file cannot have a rate of {rate_hz} Hz"));
        }
        if format.data_bytes() > MOST_DATA_BYTES - kept.len() as u64 {
            return Err(format!(
                "too large: {name} file holds 4 GB, which is {} s at this rate, depth and channel count",
                MOST_DATA_BYTES / bytes_per_s
            ));
        }
        Ok(())
    }

    fn encoder(
        self,
        file: File,
        format: &WavFormat,
        metadata: &Metadata,
    ) -> io::Result<Box<dyn Encoder>> {
        let framing = match self {
            Self::Wav => wav::framing(format, metadata),
            Self::Aiff => aiff::framing(format, metadata),
            #[cfg(feature = "encoders")]
            Self::Flac => return compressed::flac(file, format, metadata),
            #[cfg(feature = "encoders")]
            Self::Ogg => return compressed::ogg(file, format, metadata),
        };
        Ok(Box::new(PcmEncoder::new(file, format.depth, framing)))
    }
}

trait Encoder {
    /// Takes one slice for each channel, all of one length and not empty.
    fn write(&mut self, channels: &[&[f32]]) -> io::Result<()>;

    fn finish(self: Box<Self>) -> io::Result<Option<Clipping>>;
}

/// What a file will hold, in WAV or any other [`Container`].
#[derive(Clone, Copy, Debug)]
pub struct WavFormat {
    /// Frames per second.
    pub sample_rate_hz: u32,
    /// From 1 to what the writer and the container take.
    pub channel_count: usize,
    /// Samples per channel.
    pub frames: usize,
    /// How samples are stored.
    pub depth: Depth,
    /// Tells samplers to loop the whole file.
    pub looped: bool,
}

impl WavFormat {
    /// The format that holds `audio`, with no loop.
    pub fn of(audio: &Audio, depth: Depth) -> Self {
        Self {
            sample_rate_hz: audio.sample_rate_hz(),
            channel_count: audio.channel_count(),
            frames: audio.frames(),
            depth,
            looped: false,
        }
    }

    /// What `metadata` says of a file in this format.
    fn fitted(&self, metadata: &Metadata) -> Metadata {
        let mut metadata = metadata.clone().at_rate(self.sample_rate_hz);
        metadata.speakers = metadata.speakers.for_channels(self.channel_count);
        if self.looped && self.frames > 0 {
            metadata.set_sampler(Some(0..self.frames.try_into().unwrap_or(u32::MAX)));
        }
        metadata
    }

    fn frame_bytes(&self) -> usize {
        self.channel_count * self.depth.bytes()
    }

    fn data_bytes(&self) -> u64 {
        (self.frames as u64).saturating_mul(self.frame_bytes() as u64)
    }

    fn check_channels(&self, most: usize) -> Result<(), String> {
        match self.channel_count {
            count if (1..=most).contains(&count) => Ok(()),
            count => Err(format!(
                "it would have {count} channels, and 1 to {most} can be written"
            )),
        }
    }
}

/// Writes a file in any [`Container`]. Dropped unfinished, it leaves nothing.
pub struct AudioWriter {
    // Declared first, since it holds the file open.
    encoder: Box<dyn Encoder>,
    file: PendingFile,
    channel_count: usize,
    frames_left: usize,
}

impl AudioWriter {
    /// Refuses at once a format that the container cannot hold, such as a WAV past 4 GB.
    pub fn new(
        file: PendingFile,
        container: Container,
        format: WavFormat,
        metadata: &Metadata,
    ) -> Result<Self, WriteError> {
        let unfit = |reason| WriteError::Unfit(file.path().into(), reason);
        let metadata = &format.fitted(metadata);
        container.check(&format, metadata).map_err(unfit)?;
        let encoder =
            (file.handle()).and_then(|handle| container.encoder(handle, &format, metadata));
        Ok(Self {
            encoder: encoder.map_err(|error| file.failure(error))?,
            file,
            channel_count: format.channel_count,
            frames_left: format.frames,
        })
    }

    /// Appends a block, which has one slice for each channel, all of one length.
    pub fn write(&mut self, block: &[impl AsRef<[f32]>]) -> Result<(), WriteError> {
        let frames = block.first().map_or(0, |channel| channel.as_ref().len());
        if block.len() != self.channel_count
            || block.iter().any(|channel| channel.as_ref().len() != frames)
            || frames > self.frames_left
        {
            return Err(self.mismatch());
        }
        self.frames_left -= frames;
        for start in (0..frames).step_by(BLOCK_FRAMES) {
            let run = start..frames.min(start + BLOCK_FRAMES);
            let channels: Vec<_> = block.iter().map(|c| &c.as_ref()[run.clone()]).collect();
            let written = self.encoder.write(&channels);
            written.map_err(|error| self.file.failure(error))?;
        }
        Ok(())
    }

    /// Gives the file its name. The caller must tell the user of any clipping.
    pub fn finish(self) -> Result<Option<Clipping>, WriteError> {
        if self.frames_left > 0 {
            return Err(self.mismatch());
        }
        let clipping = (self.encoder.finish()).map_err(|error| self.file.failure(error))?;
        self.file.commit()?;
        Ok(clipping)
    }

    fn mismatch(&self) -> WriteError {
        let reason = "the audio does not have the length and channels announced";
        WriteError::Unfit(self.file.path().into(), reason.into())
    }
}

/// An [`AudioWriter`] of WAV, whatever the file is called.
pub struct WavWriter(AudioWriter);

impl WavWriter {
    /// Refuses at once a format that WAV cannot hold, such as one past 4 GB.
    pub fn create(path: &Path, format: WavFormat) -> Result<Self, WriteError> {
        let file = PendingFile::create(path)?;
        AudioWriter::new(file, Container::Wav, format, &Metadata::default()).map(Self)
    }

    /// See [`AudioWriter::write`].
    pub fn write(&mut self, block: &[impl AsRef<[f32]>]) -> Result<(), WriteError> {
        self.0.write(block)
    }

    /// See [`AudioWriter::finish`].
    pub fn finish(self) -> Result<Option<Clipping>, WriteError> {
        self.0.finish()
    }
}

/// Writes the whole of `audio`. The caller must tell the user of any clipping.
pub fn write_wav(path: &Path, audio: &Audio, depth: Depth) -> Result<Option<Clipping>, WriteError> {
    let mut writer = WavWriter::create(path, WavFormat::of(audio, depth))?;
    writer.write(audio.channels())?;
    writer.finish()
}
