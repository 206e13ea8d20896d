//! Turns packets into samples, whatever container they came from.

use lewton::audio::{PreviousWindowRight, read_audio_packet_generic};
use lewton::header::{IdentHeader, SetupHeader, read_header_ident, read_header_setup};
use ropus::OpusMSDecoder;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_OPUS, CODEC_ID_VORBIS};
use symphonia::core::codecs::audio::{AudioCodecParameters, AudioDecoder};
use symphonia::core::errors::Error;
use symphonia::core::packet::Packet;
use velvet_dsp::level::db_to_gain;

use super::collector::Shape;
use super::{ReadFault, Warning};
use crate::vorbis_channel;

const OPUS_RATE_HZ: u32 = 48_000;
/// 120 ms.
const LONGEST_OPUS_PACKET: usize = 5_760;
const MALFORMED: ReadFault = ReadFault::Damaged("its decoder settings are malformed");

/// Drops an encoder's delay and padding from a stream. Both counts are of frames still to come.
#[derive(Clone, Copy, Debug, Default)]
pub struct Trim {
    pub skip: u64,
    pub keep: Option<u64>,
}

impl Trim {
    pub fn apply<'a>(&mut self, interleaved: &'a [f32], shape: Shape) -> &'a [f32] {
        let frames = (interleaved.len() / shape.channel_count) as u64;
        let skipped = self.skip.min(frames);
        let kept = self.keep.unwrap_or(u64::MAX).min(frames - skipped);
        self.skip -= skipped;
        self.keep = self.keep.map(|keep| keep - kept);
        &interleaved[skipped as usize * shape.channel_count..]
            [..kept as usize * shape.channel_count]
    }
}

enum Codec {
    Symphonia(Box<dyn AudioDecoder>),
    /// With the gain that its header asks for.
    Opus(Box<OpusMSDecoder>, f32),
    /// Symphonia undoes channel coupling in the wrong order, which garbles more than two channels.
    SurroundVorbis(Box<(IdentHeader, SetupHeader)>, PreviousWindowRight),
}

pub struct Decoder {
    codec: Codec,
    pub shape: Shape,
    /// Frames at the start that the codec's own header says are not sound.
    pub delay: u64,
    /// What will be missing from the sound.
    pub flaw: Option<Warning>,
    samples: Vec<f32>,
}

impl Decoder {
    pub fn new(parameters: &AudioCodecParameters) -> Result<Self, ReadFault> {
        let settings = parameters.extra_data.as_deref().unwrap_or_default();
        if let Some(core) = aac_core(settings).filter(|_| parameters.codec == CODEC_ID_AAC) {
            let flaw = Some(Warning::LowerBandOnly);
            let decoder = Self::symphonia(parameters.clone().with_extra_data(core.into()))?;
            return Ok(Self { flaw, ..decoder });
        }
        if parameters.codec == CODEC_ID_OPUS {
            return Self::opus(settings).ok_or(MALFORMED);
        }
        let decoder = Self::symphonia(parameters)?;
        match (parameters.codec, decoder.shape.channel_count) {
            (CODEC_ID_VORBIS, 3..) => {
                Self::surround_vorbis(settings, decoder.shape).ok_or(MALFORMED)
            }
            _ => Ok(decoder),
        }
    }

    fn of(codec: Codec, shape: Shape) -> Self {
        Self {
            codec,
            shape,
            delay: 0,
            flaw: None,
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
            ..Self::of(Codec::Opus(Box::new(decoder.ok()?), gain), shape)
        })
    }

    /// Ogg and Matroska pack the headers differently, and in both the setup header is the last.
    fn surround_vorbis(headers: &[u8], shape: Shape) -> Option<Self> {
        let starts = || headers.windows(7);
        let identity = &headers[starts().position(|id| id == b"\x01vorbis")?..];
        let setup = &headers[starts().rposition(|id| id == b"\x05vorbis")?..];
        let identity = read_header_ident(identity).ok()?;
        let sizes = (identity.blocksize_0, identity.blocksize_1);
        let setup = read_header_setup(setup, identity.audio_channels, sizes).ok()?;
        let codec = Codec::SurroundVorbis(Box::new((identity, setup)), PreviousWindowRight::new());
        Some(Self::of(codec, shape))
    }

    /// Interleaved frames in WAV's channel order, or `None` if the packet is bad.
    pub fn decode(&mut self, packet: &Packet) -> Option<(Shape, &[f32])> {
        let count = self.shape.channel_count;
        let unpadded = |frames: usize| frames.saturating_sub(packet.trim_end.get() as usize);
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
                steps.truncate(unpadded(frames.ok()? as usize) * count);
                let scale = *gain / -f32::from(i16::MIN);
                self.samples = steps.iter().map(|&x| scale * f32::from(x)).collect();
            }
            Codec::SurroundVorbis(headers, overlap) => {
                let planes: Vec<Vec<f32>> =
                    read_audio_packet_generic(&headers.0, &headers.1, &packet.data, overlap)
                        .ok()?;
                self.samples.clear();
                let (frames, planes) = (
                    packet.trim_start.get() as usize..unpadded(planes[0].len()),
                    &planes,
                );
                let frame = |frame: usize| {
                    (0..count).map(move |channel| planes[vorbis_channel(channel, count)][frame])
                };
                self.samples.extend(frames.flat_map(frame));
            }
        }
        Some((self.shape, &self.samples))
    }
}

/// The settings of the plain AAC stream inside High Efficiency AAC. They start with five bits of
/// object type, four of sample rate and four of channels.
fn aac_core(settings: &[u8]) -> Option<[u8; 2]> {
    const LOW_COMPLEXITY: u8 = 2;
    const BAND_REPLICATION: u8 = 5;
    const PARAMETRIC_STEREO: u8 = 29;
    match *settings {
        [first, second, ..] if matches!(first >> 3, BAND_REPLICATION | PARAMETRIC_STEREO) => {
            Some([LOW_COMPLEXITY << 3 | first & 7, second & 0xf8])
        }
        // The extension can also follow plain settings: a marker, and a bit that says it is in use.
        [first, second, 0x56, 0xe5, 0x80..=0xff, ..] => Some([first, second]),
        _ => None,
    }
}
