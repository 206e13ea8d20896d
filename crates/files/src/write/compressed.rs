//! FLAC and Ogg Vorbis.

use std::fs::File;
use std::io::{self, BufWriter, Write};
use std::num::NonZero;
use std::ops::RangeInclusive;

use flac_codec::encode::{FlacSampleWriter, Options};
use velvet_dsp::level::sanitise;
use vorbis_rs::{VorbisBitrateManagementStrategy, VorbisEncoder, VorbisEncoderBuilder};

use super::pcm::Quantiser;
use super::{Clipping, Container, Depth, Encoder, WavFormat};
use crate::metadata::speakers::Speakers;
use crate::metadata::tags::{CHANNEL_MASK, LOOP_LENGTH, LOOP_START};
use crate::read::ogg_checksum;
use crate::{Metadata, vorbis_channel};

/// FLAC can hold no more, and Vorbis names no speakers for more, so that few programs play them.
const MOST_CHANNELS: usize = 8;
const HIGHEST_FLAC_RATE_HZ: u32 = 655_350;
const HIGHEST_VORBIS_RATE_HZ: u32 = 200_000;
/// Of 1: about 190 kbit/s in stereo.
const VORBIS_QUALITY: f32 = 0.6;
/// Fixed, so that the same sound always makes the same file.
const OGG_SERIAL: i32 = 1;
/// At these rates libvorbis takes any six channels for 5.1, and keeps only the bass of the fourth.
/// It cannot be told otherwise, so it is given the rate just below, and the header is corrected.
const SURROUND_RATES_HZ: RangeInclusive<u32> = 40_000..=70_000;
/// The first page holds the identification header alone. Its checksum and the rate lie here.
const FIRST_PAGE_BYTES: usize = 58;
const CHECKSUM: usize = 22;
const RATE: usize = 40;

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

/// Whether `speakers` are unnamed, or those that Vorbis means by their number.
pub(super) fn vorbis_implies(speakers: Speakers) -> bool {
    let count = speakers.channel_count;
    let implied = [Speakers::of_vorbis(count), Speakers::of_flac(count)];
    speakers.mask == 0 || speakers.go_without_saying() || implied.contains(&speakers)
}

fn comments(metadata: &Metadata) -> Vec<(&str, String)> {
    let tags = (metadata.tags.iter()).map(|(name, value)| (name.as_str(), value.clone()));
    let ends = metadata.sustain_loop().into_iter();
    let ends = ends.flat_map(|ends| [(LOOP_START, ends.start), (LOOP_LENGTH, ends.len() as u32)]);
    let ends = ends.map(|(name, frames)| (name, frames.to_string()));
    tags.chain(ends).collect()
}

struct Flac {
    writer: FlacSampleWriter<BufWriter<File>>,
    quantiser: Quantiser,
}

pub(super) fn flac(
    file: File,
    format: &WavFormat,
    metadata: &Metadata,
) -> io::Result<Box<dyn Encoder>> {
    let depth = match format.depth {
        Depth::Float32 => Depth::Int24,
        depth => depth,
    };
    let mut comments = comments(metadata);
    if !metadata.speakers.go_without_saying() {
        comments.push((CHANNEL_MASK, format!("{:#06X}", metadata.speakers.mask)));
    }
    let tagged = |options: Options, (name, value)| options.tag(name, value);
    let writer = FlacSampleWriter::new(
        BufWriter::new(file),
        comments.into_iter().fold(Options::default(), tagged),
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

pub(super) fn ogg(
    file: File,
    format: &WavFormat,
    metadata: &Metadata,
) -> io::Result<Box<dyn Encoder>> {
    let told_hz = match (format.channel_count, format.sample_rate_hz) {
        (6, rate_hz) if SURROUND_RATES_HZ.contains(&rate_hz) => SURROUND_RATES_HZ.start() - 1,
        (_, rate_hz) => rate_hz,
    };
    let shape = NonZero::new(told_hz).zip(NonZero::new(format.channel_count as u8));
    let (rate_hz, channel_count) = shape.ok_or(io::ErrorKind::InvalidInput)?;
    let sink = OggSink {
        file: BufWriter::new(file),
        first_page: Vec::new(),
        sample_rate_hz: format.sample_rate_hz,
    };
    let encoder = VorbisEncoderBuilder::new_with_serial(rate_hz, channel_count, sink, OGG_SERIAL)
        .bitrate_management_strategy(VorbisBitrateManagementStrategy::QualityVbr {
            target_quality: VORBIS_QUALITY,
        })
        .comment_tags(comments(metadata))
        .and_then(VorbisEncoderBuilder::build);
    Ok(Box::new(encoder.map_err(io::Error::other)?))
}

/// Puts the true rate into the first page that passes through it.
struct OggSink {
    file: BufWriter<File>,
    first_page: Vec<u8>,
    sample_rate_hz: u32,
}

impl Write for OggSink {
    fn write(&mut self, bytes: &[u8]) -> io::Result<usize> {
        let page = &mut self.first_page;
        let taken = bytes.len().min(FIRST_PAGE_BYTES - page.len());
        if taken == 0 {
            return self.file.write(bytes);
        }
        page.extend(&bytes[..taken]);
        if page.len() == FIRST_PAGE_BYTES {
            page[RATE..][..4].copy_from_slice(&self.sample_rate_hz.to_le_bytes());
            let checksum = ogg_checksum(page);
            page[CHECKSUM..][..4].copy_from_slice(&checksum.to_le_bytes());
            self.file.write_all(page)?;
        }
        Ok(taken)
    }

    fn flush(&mut self) -> io::Result<()> {
        self.file.flush()
    }
}

impl Encoder for VorbisEncoder<OggSink> {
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
