//! Streaming WAV output. The length is known at the start, so nothing is ever rewritten.

use std::fmt;
use std::path::Path;

use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::{gain_to_db, sanitise};
use velvet_dsp::random::Random;

use crate::{PendingFile, WriteError};

/// The most channels that a [`WavWriter`] takes.
pub const MOST_OUTPUT_CHANNELS: usize = 16;

/// RIFF sizes are 32-bit, and every chunk but the samples fits in the remainder.
const MOST_DATA_BYTES: u64 = u32::MAX as u64 - 256;
const BUFFER_BYTES: usize = 1 << 16;
const DITHER_SEED: u64 = 0;

pub(crate) const TAG_INTEGER: u16 = 1;
pub(crate) const TAG_FLOAT: u16 = 3;
pub(crate) const TAG_EXTENSIBLE: u16 = 0xfffe;
/// What follows the format tag in an extensible header's GUID.
const GUID_TAIL: [u8; 14] = [0, 0, 0, 0, 0x10, 0, 0x80, 0, 0, 0xaa, 0, 0x38, 0x9b, 0x71];
/// The key at which a sampler plays the loop at its own pitch.
const MIDDLE_C: u32 = 60;

/// How samples are stored.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Depth {
    /// 16-bit integers, dithered.
    Int16,
    /// 24-bit integers, dithered.
    Int24,
    /// 32-bit floats, which cannot clip.
    #[default]
    Float32,
}

impl Depth {
    fn bytes(self) -> usize {
        match self {
            Self::Int16 => 2,
            Self::Int24 => 3,
            Self::Float32 => 4,
        }
    }
}

/// What a WAV file will hold.
#[derive(Clone, Copy, Debug)]
pub struct WavFormat {
    /// Frames per second.
    pub sample_rate_hz: u32,
    /// From 1 to [`MOST_OUTPUT_CHANNELS`].
    pub channel_count: usize,
    /// Samples per channel.
    pub frames: usize,
    /// How samples are stored.
    pub depth: Depth,
    /// Adds a `smpl` chunk, which tells samplers to loop the whole file.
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

    fn frame_bytes(&self) -> usize {
        self.channel_count * self.depth.bytes()
    }

    fn data_bytes(&self) -> u64 {
        (self.frames as u64).saturating_mul(self.frame_bytes() as u64)
    }

    fn check(&self) -> Result<(), String> {
        let (count, rate_hz) = (self.channel_count, self.sample_rate_hz);
        if !(1..=MOST_OUTPUT_CHANNELS).contains(&count) {
            return Err(format!(
                "it would have {count} channels, and 1 to {MOST_OUTPUT_CHANNELS} can be written"
            ));
        }
        let bytes_per_s = u64::from(rate_hz) * self.frame_bytes() as u64;
        if !(1..=MOST_DATA_BYTES).contains(&bytes_per_s) {
            return Err(format!("a WAV file cannot have a rate of {rate_hz} Hz"));
        }
        if self.data_bytes() > MOST_DATA_BYTES {
            return Err(format!(
                "too large: a WAV file holds 4 GB, which is {} s at this rate, depth and channel count",
                MOST_DATA_BYTES / bytes_per_s
            ));
        }
        Ok(())
    }

    fn format_chunk(&self) -> Vec<u8> {
        let tag = match self.depth {
            Depth::Float32 => TAG_FLOAT,
            _ => TAG_INTEGER,
        };
        let extensible = self.channel_count > 2;
        let (frame_bytes, bits) = (self.frame_bytes() as u16, 8 * self.depth.bytes() as u16);
        let outer_tag = if extensible { TAG_EXTENSIBLE } else { tag };
        let mut body = halves(&[outer_tag, self.channel_count as u16]);
        let rate_hz = self.sample_rate_hz;
        body.extend(words(&[rate_hz, rate_hz * u32::from(frame_bytes)]));
        body.extend(halves(&[frame_bytes, bits]));
        if extensible {
            // No speaker positions: a player must not take the fourth channel for a subwoofer.
            let extension = [halves(&[bits, 0, 0, tag]), GUID_TAIL.into()].concat();
            body.extend(halves(&[extension.len() as u16]));
            body.extend(extension);
        } else if tag == TAG_FLOAT {
            body.extend(halves(&[0]));
        }
        chunk(b"fmt ", &body)
    }

    /// Everything before the first sample.
    fn header(&self) -> Vec<u8> {
        let mut inside = [b"WAVE".to_vec(), self.format_chunk()].concat();
        if self.depth == Depth::Float32 {
            inside.extend(chunk(b"fact", &words(&[self.frames as u32])));
        }
        let data_bytes = self.data_bytes() as u32;
        inside.extend([*b"data", data_bytes.to_le_bytes()].as_flattened());
        let size = (inside.len() + self.trailer().len()) as u32 + data_bytes;
        [b"RIFF".to_vec(), words(&[size]), inside].concat()
    }

    /// Everything after the last sample.
    fn trailer(&self) -> Vec<u8> {
        let mut bytes = vec![0; (self.data_bytes() % 2) as usize];
        if self.looped && self.frames > 0 {
            let (period_ns, loop_count) = (1_000_000_000 / self.sample_rate_hz, 1);
            let sampler = words(&[0, 0, period_ns, MIDDLE_C, 0, 0, 0, loop_count, 0]);
            let forward_loop = words(&[0, 0, 0, self.frames as u32 - 1, 0, 0]);
            bytes.extend(chunk(b"smpl", &[sampler, forward_loop].concat()));
        }
        bytes
    }
}

fn halves(values: &[u16]) -> Vec<u8> {
    values.iter().flat_map(|x| x.to_le_bytes()).collect()
}

fn words(values: &[u32]) -> Vec<u8> {
    values.iter().flat_map(|x| x.to_le_bytes()).collect()
}

fn chunk(id: &[u8; 4], body: &[u8]) -> Vec<u8> {
    [id, &(body.len() as u32).to_le_bytes(), body].concat()
}

/// Samples that were too loud for an integer file. It prints as a warning for the user.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Clipping {
    /// How many were held at full scale.
    pub samples: u64,
    /// The largest magnitude among them.
    pub peak: f32,
}

impl fmt::Display for Clipping {
    fn fmt(&self, formatter: &mut fmt::Formatter) -> fmt::Result {
        write!(
            formatter,
            "{} sample{} clipped, by up to {:.1} dB; 32-bit float does not clip",
            self.samples,
            if self.samples == 1 { "" } else { "s" },
            gain_to_db(self.peak)
        )
    }
}

/// Writes a WAV file block by block, in constant memory. Dropped unfinished, it leaves nothing.
pub struct WavWriter {
    file: PendingFile,
    format: WavFormat,
    frames_written: usize,
    buffer: Vec<u8>,
    dither: Random,
    clipping: Clipping,
}

impl WavWriter {
    /// Refuses at once a format that WAV cannot hold, such as one past 4 GB.
    pub fn create(path: &Path, format: WavFormat) -> Result<Self, WriteError> {
        let unfit = |reason| WriteError::Unfit(path.into(), reason);
        format.check().map_err(unfit)?;
        Ok(Self {
            file: PendingFile::create(path)?,
            format,
            frames_written: 0,
            buffer: format.header(),
            dither: Random::new(DITHER_SEED),
            clipping: Clipping::default(),
        })
    }

    /// Appends a block, which has one slice for each channel, all of one length.
    pub fn write(&mut self, block: &[impl AsRef<[f32]>]) -> Result<(), WriteError> {
        let channels: Vec<&[f32]> = block.iter().map(AsRef::as_ref).collect();
        let frames = channels.first().map_or(0, |channel| channel.len());
        if channels.len() != self.format.channel_count
            || channels.iter().any(|channel| channel.len() != frames)
            || frames > self.format.frames - self.frames_written
        {
            return Err(self.mismatch());
        }
        self.frames_written += frames;
        for frame in 0..frames {
            for channel in &channels {
                self.push(channel[frame]);
            }
            if self.buffer.len() >= BUFFER_BYTES {
                self.file.write(&self.buffer)?;
                self.buffer.clear();
            }
        }
        Ok(())
    }

    /// Gives the file its name. The caller must tell the user of any clipping.
    pub fn finish(mut self) -> Result<Option<Clipping>, WriteError> {
        if self.frames_written != self.format.frames {
            return Err(self.mismatch());
        }
        self.buffer.extend(self.format.trailer());
        self.file.write(&self.buffer)?;
        self.file.commit()?;
        Ok((self.clipping.samples > 0).then_some(self.clipping))
    }

    fn mismatch(&self) -> WriteError {
        let reason = "the audio does not have the length and channels announced";
        WriteError::Unfit(self.file.path().into(), reason.into())
    }

    fn push(&mut self, sample: f32) {
        let sample = sanitise(sample);
        let bytes = match self.format.depth {
            Depth::Float32 => sample.to_le_bytes(),
            _ => self.quantise(sample).to_le_bytes(),
        };
        let stored = &bytes[..self.format.depth.bytes()];
        self.buffer.extend_from_slice(stored);
    }

    /// Rounds with triangular dither. Digital silence has no error to hide, and stays silent.
    fn quantise(&mut self, sample: f32) -> i32 {
        if sample == 0.0 {
            return 0;
        }
        if sample.abs() > 1.0 {
            self.clipping.samples += 1;
            self.clipping.peak = self.clipping.peak.max(sample.abs());
        }
        let full_scale = f64::from(1 << (8 * self.format.depth.bytes() - 1));
        let dither = f64::from(self.dither.unit() - self.dither.unit());
        let steps = (f64::from(sample) * full_scale + dither).round();
        steps.clamp(-full_scale, full_scale - 1.0) as i32
    }
}

/// Writes the whole of `audio`. The caller must tell the user of any clipping.
pub fn write_wav(path: &Path, audio: &Audio, depth: Depth) -> Result<Option<Clipping>, WriteError> {
    let mut writer = WavWriter::create(path, WavFormat::of(audio, depth))?;
    writer.write(audio.channels())?;
    writer.finish()
}
