//! Finds the samples in WAV, RF64, AIFF and CAF files.
//!
//! Symphonia reads no RF64, and refuses many files that were cut short, never finished or carry a
//! malformed tag. Those are often the only copy of a take, so this looks at no more than it must.

use std::fs::File;
use std::io::{Read, Seek, SeekFrom};

use super::pcm::{Coding, Extent, Format, Layout};
use super::{ReadFault, alac};
use crate::wav::{TAG_EXTENSIBLE, TAG_FLOAT, TAG_INTEGER};

const TAG_MS_ADPCM: u16 = 2;
const TAG_IMA_ADPCM: u16 = 0x11;
const TAG_A_LAW: u16 = 6;
const TAG_MU_LAW: u16 = 7;
/// Real files have a few dozen; a file of zeros has one every eight bytes.
const MOST_CHUNKS: usize = 4_096;
/// Every field that matters lies this near the start of its chunk.
const PEEK_BYTES: usize = 64;

const CUT_SHORT: ReadFault = ReadFault::Damaged("its header is cut short");

#[derive(Clone, Copy, PartialEq)]
enum Container {
    Wav,
    Aiff,
    Caf,
}

/// The first bytes of a file or chunk.
struct Fields {
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Fields {
    fn at(
        file: &mut File,
        position: u64,
        length: u64,
        big_endian: bool,
    ) -> Result<Self, ReadFault> {
        let mut bytes = Vec::with_capacity(PEEK_BYTES);
        file.seek(SeekFrom::Start(position))?;
        let mut start = file.take(length.min(PEEK_BYTES as u64));
        start.read_to_end(&mut bytes)?;
        Ok(Self { bytes, big_endian })
    }

    fn id(&self, offset: usize) -> &[u8] {
        self.bytes.get(offset..offset + 4).unwrap_or_default()
    }

    fn number(&self, offset: usize, width: usize) -> Result<u64, ReadFault> {
        let field = self.bytes.get(offset..offset + width).ok_or(CUT_SHORT)?;
        let append = |value: u64, byte: &u8| value << 8 | u64::from(*byte);
        Ok(match self.big_endian {
            true => field.iter().fold(0, append),
            false => field.iter().rfold(0, append),
        })
    }
}

/// What a file turns out to hold.
pub enum Content {
    Pcm(Layout),
    Alac(alac::Layout),
    /// ADPCM, or no container that is known here.
    Other,
}

pub fn inspect(file: &mut File, file_bytes: u64) -> Result<Content, ReadFault> {
    let mut head = Fields::at(file, 0, file_bytes, true)?;
    let (container, big_endian, mut position, size_width) = match (head.id(0), head.id(8)) {
        (b"RIFF" | b"RF64" | b"BW64", b"WAVE") => (Container::Wav, false, 12, 4),
        (b"RIFX", b"WAVE") => (Container::Wav, true, 12, 4),
        (b"FORM", b"AIFF" | b"AIFC") => (Container::Aiff, true, 12, 4),
        (b"caff", _) => (Container::Caf, true, 8, 8),
        // Video, pictures and the like, in which a search for MP3 frames might find some.
        (b"RIFF" | b"FORM", _) => return Err(ReadFault::NotAudio),
        _ if head.id(4) == b"ftyp" => return Err(ReadFault::NotAudio),
        _ => return Ok(Content::Other),
    };
    head.big_endian = big_endian;
    let is_finished = container == Container::Caf || head.number(4, 4)? + 8 == file_bytes;
    let (heading_bytes, open_size) = (4 + size_width as u64, u64::MAX >> (64 - 8 * size_width));

    let (mut format, mut samples, mut large_size) = (None, None, None);
    let (mut settings, mut packet_table) = (None, None);
    for _ in 0..MOST_CHUNKS {
        if position > file_bytes.saturating_sub(heading_bytes) {
            break;
        }
        let heading = Fields::at(file, position, heading_bytes, big_endian)?;
        let (start, size) = (position + heading_bytes, heading.number(4, size_width)?);
        let body = Fields::at(file, start, size, big_endian)?;
        let extent = |size: u64, preamble: u64| match size.saturating_sub(preamble) {
            _ if size == open_size => Extent::Open,
            0 if !is_finished => Extent::Unfinished,
            bytes => Extent::Bytes(bytes),
        };
        match (container, heading.id(0)) {
            (Container::Wav, b"fmt ") => format = Some(wav_format(&body)?),
            (Container::Aiff, b"COMM") => format = Some(aiff_format(&body, head.id(8))?),
            (Container::Caf, b"desc") => format = Some(caf_format(&body)?),
            (Container::Caf, b"kuki") => settings = Some(start..start.saturating_add(size)),
            (Container::Caf, b"pakt") => packet_table = Some(start..start.saturating_add(size)),
            (Container::Wav, b"ds64") => large_size = Some(body.number(8, 8)?),
            (Container::Wav, b"data") => {
                let size = large_size.filter(|_| size == open_size).unwrap_or(size);
                samples = Some((start, extent(size, 0)));
            }
            (Container::Aiff, b"SSND") => {
                let preamble = 8 + body.number(0, 4).unwrap_or(0);
                samples = Some((start + preamble, extent(size, preamble)));
            }
            (Container::Caf, b"data") => samples = Some((start + 4, extent(size, 4))),
            _ => {}
        }
        match (format, samples, settings.clone().zip(packet_table.clone())) {
            (Some(Some(format)), Some((start, extent)), _) => {
                return Ok(Content::Pcm(Layout {
                    format,
                    start,
                    extent,
                    file_bytes,
                }));
            }
            (Some(None), ..) if container == Container::Wav => return Ok(Content::Other),
            (Some(None), Some((first_packet, _)), Some((settings, packet_table))) => {
                return Ok(Content::Alac(alac::Layout {
                    settings,
                    packet_table,
                    first_packet,
                }));
            }
            _ => {}
        }
        let padding = u64::from(container != Container::Caf) * (size % 2);
        position = start.saturating_add(size).saturating_add(padding);
    }
    Err(match format {
        Some(Some(_)) if is_finished => ReadFault::Empty,
        Some(_) => CUT_SHORT,
        None => ReadFault::Damaged("its header does not say how the audio is stored"),
    })
}

/// `None` if it is compressed.
fn wav_format(body: &Fields) -> Result<Option<Format>, ReadFault> {
    let tag = match body.number(0, 2)? as u16 {
        TAG_EXTENSIBLE => body.number(24, 2)? as u16,
        tag => tag,
    };
    let channel_count = body.number(2, 2)? as usize;
    let (frame_bytes, bits) = (body.number(12, 2)? as usize, body.number(14, 2)? as usize);
    // Some writers put 24 bits in four bytes, and some get the frame size wrong.
    let packed_bytes = bits.div_ceil(8);
    let sample_bytes = match frame_bytes.checked_div(channel_count) {
        Some(4) if packed_bytes == 3 => 4,
        _ => packed_bytes,
    };
    let coding = match tag {
        TAG_INTEGER if sample_bytes == 1 => Coding::Unsigned,
        TAG_INTEGER => Coding::Signed,
        TAG_FLOAT => Coding::Float,
        TAG_A_LAW => Coding::ALaw,
        TAG_MU_LAW => Coding::MuLaw,
        TAG_MS_ADPCM | TAG_IMA_ADPCM => return Ok(None),
        _ => return Err(ReadFault::Unsupported),
    };
    Ok(Some(Format {
        sample_rate_hz: body.number(4, 4)? as u32,
        channel_count,
        coding,
        sample_bytes,
        big_endian: body.big_endian,
    }))
}

fn aiff_format(body: &Fields, form: &[u8]) -> Result<Option<Format>, ReadFault> {
    let stated_bytes = (body.number(6, 2)? as usize).div_ceil(8);
    let compression = match form {
        b"AIFC" => body.id(18).to_ascii_lowercase(),
        _ => b"none".to_vec(),
    };
    let (coding, sample_bytes, big_endian) = match compression.as_slice() {
        b"none" | b"twos" => (Coding::Signed, stated_bytes, true),
        b"sowt" => (Coding::Signed, stated_bytes, false),
        b"raw " => (Coding::Unsigned, stated_bytes, true),
        b"in24" => (Coding::Signed, 3, true),
        b"42ni" | b"42n1" => (Coding::Signed, 3, false),
        b"in32" => (Coding::Signed, 4, true),
        b"23ni" => (Coding::Signed, 4, false),
        b"fl32" => (Coding::Float, 4, true),
        b"fl64" => (Coding::Float, 8, true),
        b"alaw" => (Coding::ALaw, 1, true),
        b"ulaw" => (Coding::MuLaw, 1, true),
        _ => return Err(ReadFault::Unsupported),
    };
    // The rate is an 80-bit float: a biased exponent, and a mantissa with 63 bits after the point.
    let exponent = body.number(8, 2)? as i32 - 16_383 - 63;
    let rate_hz = body.number(10, 8)? as f64 * 2f64.powi(exponent);
    Ok(Some(Format {
        sample_rate_hz: rate_hz.round() as u32,
        channel_count: body.number(0, 2)? as usize,
        coding,
        sample_bytes,
        big_endian,
    }))
}

/// `None` if it is compressed.
fn caf_format(body: &Fields) -> Result<Option<Format>, ReadFault> {
    const IS_FLOAT: u64 = 1;
    const IS_LITTLE_ENDIAN: u64 = 2;
    let flags = body.number(12, 4)?;
    let (frame_bytes, channel_count) = (body.number(16, 4)?, body.number(24, 4)?);
    let coding = match body.id(8) {
        b"lpcm" if flags & IS_FLOAT != 0 => Coding::Float,
        b"lpcm" => Coding::Signed,
        b"alaw" => Coding::ALaw,
        b"ulaw" => Coding::MuLaw,
        b"alac" => return Ok(None),
        _ => return Err(ReadFault::Unsupported),
    };
    Ok(Some(Format {
        sample_rate_hz: f64::from_bits(body.number(0, 8)?).round() as u32,
        channel_count: channel_count as usize,
        coding,
        sample_bytes: frame_bytes.checked_div(channel_count).unwrap_or(0) as usize,
        big_endian: flags & IS_LITTLE_ENDIAN == 0,
    }))
}
