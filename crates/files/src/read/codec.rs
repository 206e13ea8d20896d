//! Turns packets into samples, whatever container they came from.

use std::ops::Range;

use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use ropus::OpusMSDecoder;
use symphonia::core::codecs::audio::well_known::{
    CODEC_ID_AAC, CODEC_ID_ALAC, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_OPUS, CODEC_ID_VORBIS,
};
use symphonia::core::codecs::audio::{AudioCodecId, AudioCodecParameters, AudioDecoder};
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;
use velvet_dsp::level::db_to_gain;

use super::collector::Shape;
use super::window::{big_endian, find};
use super::{ReadFault, Warning, aac, pcm};
use crate::metadata::speakers::Speakers;
use crate::vorbis_channel;

const OPUS_RATE_HZ: u32 = 48_000;
/// 120 ms.
const LONGEST_OPUS_PACKET: usize = 5_760;
/// Sixteen times the usual. The decoder sets this much aside on the header's word.
const LONGEST_ALAC_PACKET: u64 = 1 << 16;
const MALFORMED: ReadFault = ReadFault::Damaged("its decoder settings are malformed");

/// Drops an encoder's delay and padding from a stream. Both counts are of frames still to come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trim {
    pub skip: u64,
    pub keep: Option<u64>,
}

impl Trim {
    /// Which of the next `frames` are kept.
    pub fn advance(&mut self, frames: u64) -> Range<u64> {
        let skipped = self.skip.min(frames);
        let kept = self.keep.unwrap_or(u64::MAX).min(frames - skipped);
        self.skip -= skipped;
        self.keep = self.keep.map(|keep| keep - kept);
        skipped..skipped + kept
    }

    pub fn apply<'a>(&mut self, interleaved: &'a [f32], shape: Shape) -> &'a [f32] {
        let count = shape.channel_count;
        let kept = self.advance((interleaved.len() / count) as u64);
        &interleaved[kept.start as usize * count..kept.end as usize * count]
    }

    /// How many of the next `frames` are kept.
    pub fn count(&mut self, frames: u64) -> u64 {
        let kept = self.advance(frames);
        kept.end - kept.start
    }
}

enum Codec {
    Symphonia(Box<dyn AudioDecoder>),
    /// With the gain that its header asks for.
    Opus(Box<OpusMSDecoder>, f32),
    /// Symphonia undoes channel coupling in the wrong order, which garbles more than two channels.
    SurroundVorbis(Box<(IdentHeader, SetupHeader)>, PreviousWindowRight),
    SurroundAac(aac::Surround),
    Pcm(pcm::Format),
}

pub struct Decoder {
    codec: Codec,
    pub shape: Shape,
    /// Frames at the start that the codec's own header says are not sound.
    pub delay: u64,
    /// What will be missing from the sound.
    pub flaw: Option<Warning>,
    /// What the codec's own header says.
    pub speakers: Option<Speakers>,
    /// Whether it decodes to floats with no bound, so that one bad byte can make a burst.
    pub is_lossy: bool,
    samples: Vec<f32>,
}

impl Decoder {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self, ReadFault> {
        let settings = parameters.extra_data.as_deref().unwrap_or_default();
        let decoder = match parameters.codec {
            CODEC_ID_AAC if !settings.is_empty() => Self::aac(settings)?,
            CODEC_ID_ALAC => Self::alac(settings)?,
            CODEC_ID_OPUS if settings.get(18) == Some(&3) => {
                return Err(ReadFault::NotDecoded("Opus of mapping family 3".into()));
            }
            CODEC_ID_OPUS => Self::opus(settings).ok_or(MALFORMED)?,
            CODEC_ID_VORBIS => match Self::symphonia(parameters)? {
                plain if plain.shape.channel_count <= 2 => plain,
                wide => Self::surround_vorbis(settings, wide.shape).ok_or(MALFORMED)?,
            },
            _ => Self::symphonia(parameters)?,
        };
        decoder.shape.check()?;
        let lossy = [CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3, CODEC_ID_VORBIS];
        Ok(Self {
            is_lossy: lossy.contains(&parameters.codec),
            ..decoder
        })
    }

    pub fn with_settings(codec: AudioCodecId, settings: &[u8]) -> Result<Self, ReadFault> {
        Self::new(&parameters(codec, settings))
    }

    pub fn pcm(format: pcm::Format) -> Result<Self, ReadFault> {
        format.check()?;
        Ok(Self::of(Codec::Pcm(format), format.shape))
    }

    /// `cookie` may be wrapped in atoms, as old CAF files and MOV have it.
    pub fn alac(cookie: &[u8]) -> Result<Self, ReadFault> {
        let mut settings = cookie;
        while let Some((heading, rest)) = settings.split_at_checked(12)
            && matches!(&heading[4..8], b"frma" | b"alac")
        {
            settings = rest;
        }
        let settings = settings.get(..24).ok_or(MALFORMED)?;
        if big_endian(&settings[..4]) > LONGEST_ALAC_PACKET {
            return Err(MALFORMED);
        }
        Self::symphonia(&parameters(CODEC_ID_ALAC, settings))
    }

    fn aac(settings: &[u8]) -> Result<Self, ReadFault> {
        let config = aac::Config::parse(settings)?;
        let decoder = match config.plain_settings() {
            Some(plain) => Self::symphonia(&parameters(CODEC_ID_AAC, &plain))?,
            None => {
                let surround = aac::Surround::new(&config)?;
                let shape = surround.shape;
                Self {
                    speakers: Some(config.speakers()),
                    ..Self::of(Codec::SurroundAac(surround), shape)
                }
            }
        };
        let flaw = config.is_high_efficiency.then_some(Warning::LowerBandOnly);
        Ok(Self { flaw, ..decoder })
    }

    fn of(codec: Codec, shape: Shape) -> Self {
        Self {
            codec,
            shape,
            delay: 0,
            flaw: None,
            speakers: None,
            is_lossy: false,
            samples: Vec::new(),
        }
    }

    fn symphonia(parameters: &AudioCodecParameters) -> Result<Self, ReadFault> {
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(parameters, &Default::default())
            .map_err(|error| match error {
                Error::Unsupported(_) => ReadFault::Unsupported,
                _ => MALFORMED,
            })?;
        // The codec's own settings outrank the container's, but MPEG audio has none, and
        // MP4 does not say how many channels it has.
        let spec = decoder.last_decoded().spec().clone();
        let shape = match spec.channels().count() {
            0 => Shape::stated_by(parameters).unwrap_or(Shape {
                sample_rate_hz: parameters.sample_rate.ok_or(MALFORMED)?,
                channel_count: 2,
            }),
            channel_count => Shape {
                sample_rate_hz: spec.rate(),
                channel_count,
            },
        };
        Ok(Self::of(Codec::Symphonia(decoder), shape))
    }

    /// `head` is the identification header of RFC 7845, which MP4 stores as version 0, big-endian.
    fn opus(head: &[u8]) -> Option<Self> {
        let (fields, table) = head.strip_prefix(b"OpusHead")?.split_first_chunk::<11>()?;
        let half = |at: usize| match fields[0] {
            0 => u16::from_be_bytes([fields[at], fields[at + 1]]),
            _ => u16::from_le_bytes([fields[at], fields[at + 1]]),
        };
        let (channel_count, family) = (usize::from(fields[1]), fields[10]);
        let table: &[u8] = match (family, channel_count) {
            (0, 1) => &[1, 0, 0],
            (0, 2) => &[1, 1, 0, 1],
            _ => table.get(..2 + channel_count)?,
        };
        let stored = |channel| match family {
            1 => vorbis_channel(channel, channel_count),
            _ => channel,
        };
        let mapping: Vec<u8> = (0..channel_count).map(|c| table[2 + stored(c)]).collect();
        let (rate_hz, [streams, pairs]) = (OPUS_RATE_HZ as i32, [0, 1].map(|i| table[i].into()));
        let decoder = OpusMSDecoder::new(rate_hz, channel_count as i32, streams, pairs, &mapping);
        let gain = db_to_gain(f32::from(half(8) as i16) / 256.0);
        let shape = Shape {
            sample_rate_hz: OPUS_RATE_HZ,
            channel_count,
        };
        Some(Self {
            delay: half(2).into(),
            speakers: (family == 1).then(|| Speakers::of_vorbis(channel_count)),
            ..Self::of(Codec::Opus(Box::new(decoder.ok()?), gain), shape)
        })
    }

    /// Ogg and Matroska pack the headers differently, and in both the setup header is the last.
    fn surround_vorbis(headers: &[u8], shape: Shape) -> Option<Self> {
        let identity = &headers[find(headers, b"\x01vorbis")?..];
        let setup = &headers[headers.windows(7).rposition(|id| id == b"\x05vorbis")?..];
        let identity = read_header_ident(identity).ok()?;
        let sizes = (identity.blocksize_0, identity.blocksize_1);
        let setup = read_header_setup(setup, identity.audio_channels, sizes).ok()?;
        let codec = Codec::SurroundVorbis(Box::new((identity, setup)), PreviousWindowRight::new());
        Some(Self {
            speakers: Some(Speakers::of_vorbis(shape.channel_count)),
            ..Self::of(codec, shape)
        })
    }

    /// Interleaved frames in WAV's channel order, or `None` if the packet is bad.
    pub fn decode(&mut self, packet: &Packet) -> Option<(Shape, &[f32])> {
        let count = self.shape.channel_count;
        match &mut self.codec {
            Codec::Symphonia(decoder) => {
                let block = decoder.decode(packet).ok()?;
                self.shape.channel_count = Some(block.num_planes()).filter(|&count| count > 0)?;
                block.copy_to_vec_interleaved(&mut self.samples);
            }
            Codec::Opus(decoder, gain) => {
                let bytes = i32::try_from(packet.data.len()).ok().filter(|&n| n > 0)?;
                let (mut steps, most) = (vec![0; LONGEST_OPUS_PACKET * count], LONGEST_OPUS_PACKET);
                let frames =
                    decoder.decode(Some(&packet.data), bytes, &mut steps, most as i32, false);
                steps.truncate(frames.ok()? as usize * count);
                let scale = *gain / -f32::from(i16::MIN);
                self.samples = steps.iter().map(|&x| scale * f32::from(x)).collect();
            }
            Codec::SurroundVorbis(headers, overlap) => {
                let planes: Vec<Vec<f32>> =
                    read_audio_packet_generic(&headers.0, &headers.1, &packet.data, overlap)
                        .ok()?;
                self.samples.clear();
                let (frames, planes) = (0..planes[0].len(), &planes);
                let frame = |frame: usize| {
                    (0..count).map(move |channel| planes[vorbis_channel(channel, count)][frame])
                };
                self.samples.extend(frames.flat_map(frame));
            }
            Codec::SurroundAac(decoder) => decoder.decode(&packet.data, &mut self.samples)?,
            Codec::Pcm(format) => format.decode(&packet.data, &mut self.samples),
        }
        Some((self.shape, &self.samples))
    }
}

fn parameters(codec: AudioCodecId, settings: &[u8]) -> AudioCodecParameters {
    let mut parameters = AudioCodecParameters::new();
    parameters.for_codec(codec).with_extra_data(settings.into());
    parameters
}
