//! FLAC and Ogg Vorbis.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::num::NonZero;

use flac_codec::encode::{FlacSampleWriter, Options};
use velvet_dsp::level::sanitise;
use vorbis_rs::{VorbisBitrateManagementStrategy, VorbisEncoder, VorbisEncoderBuilder};

use super::pcm::Quantiser;
use super::{Clipping, Container, Depth, Encoder, WavFormat};
use crate::vorbis_channel;

/// FLAC can hold no more, and Vorbis names no speakers for more, so that few programs play them.
const MOST_CHANNELS: usize = 8;
const HIGHEST_FLAC_RATE_HZ: u32 = 655_350;
const HIGHEST_VORBIS_RATE_HZ: u32 = 200_000;
/// Of 1: about 190 kbit/s in stereo.
const VORBIS_QUALITY: f32 = 0.6;
/// Fixed, so that the same sound always makes the same file.
const OGG_SERIAL: i32 = 1;

pub(super) fn check(container: Container, format: &WavFormat) -> Result<(), String> {
    format.check_channels(MOST_CHANNELS)?;
    let highest_hz = match container {
        Container::Flac => HIGHEST_FLAC_RATE_HZ,
        _ => HIGHEST_VORBIS_RATE_HZ,
    };
    match format.sample_rate_hz {
        rate_hz if (1..=highest_hz).contains(&rate_hz) => Ok(()),
        rate_hz => Err(format!(
            "its rate would be {rate_hz} Hz, and this format takes up to {highest_hz} Hz"
        )),
    }
}

/// The comments by which game engines loop a file.
fn loop_comments(format: &WavFormat) -> impl Iterator<Item = (&'static str, String)> {
    let comments = [("LOOPSTART", 0), ("LOOPLENGTH", format.frames)];
    let comments = comments.into_iter().filter(|_| format.looped);
    comments.map(|(name, frames)| (name, frames.to_string()))
}

struct Flac {
    writer: FlacSampleWriter<BufWriter<File>>,
    quantiser: Quantiser,
}

pub(super) fn flac(file: File, format: &WavFormat) -> io::Result<Box<dyn Encoder>> {
    let depth = match format.depth {
        Depth::Float32 => Depth::Int24,
        depth => depth,
    };
    let tagged = |options: Options, (name, value)| options.tag(name, value);
    let writer = FlacSampleWriter::new(
        BufWriter::new(file),
        loop_comments(format).fold(Options::default(), tagged),
        format.sample_rate_hz,
        8 * depth.bytes() as u32,
        format.channel_count as u8,
        Some(format.frames as u64 * format.channel_count as u64),
    )?;
    let quantiser = Quantiser::new(depth);
    Ok(Box::new(Flac { writer, quantiser }))
}

impl Encoder for Flac {
    fn write(&mut self, channels: &[&[f32]]) -> io::Result<()> {
        let samples = (0..channels[0].len()).flat_map(|n| channels.iter().map(move |c| c[n]));
        let steps: Vec<i32> = samples.map(|x| self.quantiser.quantise(x)).collect();
        Ok(self.writer.write(&steps)?)
    }

    fn finish(self: Box<Self>) -> io::Result<Option<Clipping>> {
        // This seeks back to the header, which flushes the samples and reports any failure.
        self.writer.finalize()?;
        Ok(self.quantiser.clipping())
    }
}

pub(super) fn ogg(file: File, format: &WavFormat) -> io::Result<Box<dyn Encoder>> {
    let shape = NonZero::new(format.sample_rate_hz).zip(NonZero::new(format.channel_count as u8));
    let (rate_hz, channel_count) = shape.ok_or(io::ErrorKind::InvalidInput)?;
    let sink = BufWriter::new(file);
    let encoder = VorbisEncoderBuilder::new_with_serial(rate_hz, channel_count, sink, OGG_SERIAL)
        .bitrate_management_strategy(VorbisBitrateManagementStrategy::QualityVbr {
            target_quality: VORBIS_QUALITY,
        })
        .comment_tags(loop_comments(format))
        .and_then(VorbisEncoderBuilder::build);
    Ok(Box::new(encoder.map_err(io::Error::other)?))
}

impl Encoder for VorbisEncoder<BufWriter<File>> {
    fn write(&mut self, channels: &[&[f32]]) -> io::Result<()> {
        let mut block = vec![Vec::new(); channels.len()];
        for (index, channel) in channels.iter().enumerate() {
            let samples = channel.iter().copied().map(sanitise);
            block[vorbis_channel(index, channels.len())].extend(samples);
        }
        self.encode_audio_block(block).map_err(io::Error::other)
    }

    fn finish(self: Box<Self>) -> io::Result<Option<Clipping>> {
        let mut sink = VorbisEncoder::finish(*self).map_err(io::Error::other)?;
        sink.flush().map(|()| None)
    }
}
