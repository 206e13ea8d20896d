//! Finds the samples in WAV, RF64, Wave64, AIFF and CAF files.
//!
//! Symphonia reads no RF64, and refuses many files that were cut short, never finished or carry a
//! malformed tag. Those are often the only copy of a take, so this looks at no more than it must.

use std::ops::{Range, RangeInclusive};

use super::collector::Shape;
use super::pcm::{Coding, Extent, Format, Layout};
use super::window::{Window, big_endian};
use super::{ReadFault, alac, annotations, signature};
use crate::Metadata;
use crate::metadata::MOST_KEPT_BYTES;
use crate::metadata::speakers::Speakers;
use crate::write::wav::{B_FORMAT_GUID_TAIL, TAG_EXTENSIBLE, TAG_FLOAT, TAG_INTEGER};

const TAG_MS_ADPCM: u16 = 2;
const TAG_IMA_ADPCM: u16 = 0x11;
const TAG_A_LAW: u16 = 6;
const TAG_MU_LAW: u16 = 7;
/// The samples of these are a whole file in another format: MP2, MP3 or AAC, …
const MPEG_TAGS: [u16; 3] = [0x50, 0x55, 0x1600];
/// … or Ogg Vorbis.
const OGG_TAGS: [u16; 7] = [0x566f, 0x674f, 0x6750, 0x6751, 0x676f, 0x6770, 0x6771];
/// Programs that write to a pipe cannot know the length, and claim about 2 GiB or 4 GiB.
const PLACEHOLDERS: [RangeInclusive<u64>; 2] =
    [0x7f00_0000..=0x8000_0000, 0xffff_0000..=0xffff_ffff];
/// Real files have a few dozen; a file of zeros has one every eight bytes.
const MOST_CHUNKS: usize = 4_096;
/// Every field that matters lies this near the start of its chunk.
const PEEK_BYTES: u64 = 64;

const CUT_SHORT: ReadFault = ReadFault::Damaged("its header is cut short");

#[derive(Clone, Copy, PartialEq)]
pub enum Container {
    Wav,
    /// WAV with its numbers big-endian.
    Rifx,
    Wave64,
    Aiff,
    Caf,
}

/// The first bytes of a file or chunk.
struct Fields {
    bytes: Vec<u8>,
    big_endian: bool,
}

impl Fields {
    fn at(file: &Window, range: Range<u64>, big_endian: bool) -> Result<Self, ReadFault> {
        let bytes = file.peek(range, PEEK_BYTES)?;
        Ok(Self { bytes, big_endian })
    }

    fn id(&self, offset: usize) -> &[u8] {
        self.bytes.get(offset..offset + 4).unwrap_or_default()
    }

    fn number(&self, offset: usize, width: usize) -> Result<u64, ReadFault> {
        let field = self.bytes.get(offset..offset + width).ok_or(CUT_SHORT)?;
        let mut field = field.to_vec();
        if !self.big_endian {
            field.reverse();
        }
        Ok(big_endian(&field))
    }
}

/// What a file turns out to hold.
pub enum Content {
    Pcm(Layout),
    Alac(alac::Layout),
    Adpcm,
    /// A file of that format, at these bytes.
    Mpeg(Range<u64>),
    Ogg(Range<u64>),
}

#[derive(Clone, Copy)]
enum Encoding {
    /// With the bits that the header says are in use.
    Pcm(Format, usize),
    Alac,
    Adpcm,
    Mpeg,
    Ogg,
}

struct Chunk {
    id: [u8; 4],
    start: u64,
    size: u64,
}

impl Chunk {
    fn range(&self) -> Range<u64> {
        self.start..self.start.saturating_add(self.size)
    }
}

impl Container {
    /// The bytes before the first chunk, in a chunk's ID, and in its size; and what sizes are padded to.
    fn layout(self) -> (u64, usize, usize, u64) {
        match self {
            Self::Wav | Self::Rifx | Self::Aiff => (12, 4, 4, 2),
            Self::Wave64 => (40, 16, 8, 8),
            Self::Caf => (8, 4, 8, 1),
        }
    }

    fn chunks(self, file: &Window, big_endian: bool) -> Result<Vec<Chunk>, ReadFault> {
        let (mut position, id_bytes, size_bytes, alignment) = self.layout();
        let heading_bytes = (id_bytes + size_bytes) as u64;
        let (mut chunks, mut large_size) = (Vec::new(), None);
        while chunks.len() < MOST_CHUNKS && position.saturating_add(heading_bytes) <= file.len() {
            let heading = Fields::at(file, position..u64::MAX, big_endian)?;
            let id = *heading.bytes.first_chunk().ok_or(CUT_SHORT)?;
            let (start, mut size) = (
                position + heading_bytes,
                heading.number(id_bytes, size_bytes)?,
            );
            match (self, &id) {
                (Self::Wave64, _) => size = size.saturating_sub(heading_bytes),
                (Self::Wav, b"ds64") => large_size = heading.number(16, 8).ok(),
                (Self::Wav, b"data") if size == u64::from(u32::MAX) => {
                    size = large_size.unwrap_or(size)
                }
                _ => {}
            }
            chunks.push(Chunk { id, start, size });
            position =
                start.saturating_add(size.checked_next_multiple_of(alignment).unwrap_or(size));
        }
        Ok(chunks)
    }

    fn is_placeholder(self, size: u64) -> bool {
        match self {
            Self::Wav | Self::Rifx | Self::Aiff => {
                PLACEHOLDERS.iter().any(|sizes| sizes.contains(&size))
            }
            Self::Wave64 | Self::Caf => size >= i64::MAX as u64 - 64,
        }
    }
}

pub fn inspect(
    file: &Window,
    container: Container,
    metadata: &mut Metadata,
) -> Result<Content, ReadFault> {
    let big_endian = !matches!(container, Container::Wav | Container::Wave64);
    let head = Fields::at(file, 0..u64::MAX, big_endian)?;
    let is_finished = match container {
        Container::Caf => true,
        Container::Wave64 => head.number(16, 8)? == file.len(),
        _ if matches!(head.id(0), b"RF64" | b"BW64") => head.number(20, 8)? == file.len() - 8,
        _ => head.number(4, 4)? + 8 == file.len(),
    };
    let chunks = container.chunks(file, big_endian)?;
    let find = |id: &[u8; 4]| chunks.iter().find(|chunk| chunk.id == *id);
    let fields = |chunk: &Chunk| Fields::at(file, chunk.range(), big_endian);
    let description = |id| {
        let unknown = ReadFault::Damaged("its header does not say how the audio is stored");
        fields(find(id).ok_or(unknown)?)
    };

    let (encoding, samples) = match container {
        Container::Aiff => (aiff_format(&description(b"COMM")?, head.id(8))?, b"SSND"),
        Container::Caf => (caf_format(&description(b"desc")?)?, b"data"),
        _ => (wav_format(&description(b"fmt ")?)?, b"data"),
    };
    let samples = find(samples).ok_or(if is_finished {
        ReadFault::Empty
    } else {
        CUT_SHORT
    })?;
    let preamble = match container {
        Container::Aiff => 8 + fields(samples)?.number(0, 4).unwrap_or(0),
        Container::Caf => 4,
        _ => 0,
    };
    let start = samples.start + preamble;
    let is_exact = is_finished && samples.range().end <= file.len();
    let extent = match samples.size.saturating_sub(preamble) {
        _ if container.is_placeholder(samples.size) && !is_exact => Extent::Open,
        0 if !is_finished => Extent::Unfinished,
        bytes => Extent::Bytes(bytes),
    };
    let held = match extent {
        Extent::Bytes(bytes) => start..start.saturating_add(bytes),
        Extent::Open | Extent::Unfinished => start..u64::MAX,
    };

    let mut kept = kept_chunks(file, &chunks, container)?;
    if let Encoding::Pcm(Format { shape, .. }, _) = encoding {
        metadata.sample_rate_hz = shape.sample_rate_hz;
        shape.check()?;
        metadata.speakers = match kept
            .iter()
            .position(|(id, _)| id.eq_ignore_ascii_case(b"chan"))
        {
            Some(layout) => Speakers::of_core_audio(shape.channel_count, &kept.remove(layout).1),
            None => description(b"fmt ")
                .and_then(|body| wav_speakers(&body))
                .unwrap_or_default(),
        };
    }
    match container {
        Container::Wav | Container::Wave64 => annotations::of_wav(kept, metadata),
        _ => annotations::of_aiff(kept, metadata),
    }

    Ok(match encoding {
        Encoding::Pcm(mut format, bits) => {
            format.find_alignment(bits, file.part(held))?;
            Content::Pcm(Layout {
                format,
                start,
                extent,
            })
        }
        Encoding::Alac => Content::Alac(alac::Layout {
            settings: find(b"kuki").ok_or(CUT_SHORT)?.range(),
            packet_table: find(b"pakt").ok_or(CUT_SHORT)?.range(),
            first_packet: start,
            packet_frames: description(b"desc")?.number(20, 4)?,
        }),
        Encoding::Adpcm => Content::Adpcm,
        Encoding::Mpeg => Content::Mpeg(held),
        Encoding::Ogg => Content::Ogg(held),
    })
}

/// The whole chunks that say something of the sound, as far as there is room for them.
fn kept_chunks(
    file: &Window,
    chunks: &[Chunk],
    container: Container,
) -> Result<annotations::Chunks, ReadFault> {
    let wanted: &[&[u8; 4]] = match container {
        Container::Wav | Container::Wave64 => &annotations::WAV_CHUNKS,
        Container::Aiff => &annotations::AIFF_CHUNKS,
        Container::Caf => &[b"chan"],
        Container::Rifx => &[],
    };
    let (mut kept, mut room) = (Vec::new(), MOST_KEPT_BYTES);
    for chunk in chunks.iter().filter(|chunk| wanted.contains(&&chunk.id)) {
        if chunk.size <= room && chunk.range().end <= file.len() {
            kept.push((chunk.id, file.peek(chunk.range(), room)?));
            room -= chunk.size;
        }
    }
    Ok(kept)
}

fn wav_speakers(body: &Fields) -> Result<Speakers, ReadFault> {
    let is_extensible = body.number(0, 2)? == u64::from(TAG_EXTENSIBLE);
    Ok(match is_extensible {
        true => Speakers {
            channel_count: body.number(2, 2)? as usize,
            mask: body.number(20, 4)? as u32,
            is_b_format: body.bytes.get(26..40) == Some(&B_FORMAT_GUID_TAIL),
        },
        false => Speakers::default(),
    })
}

fn wav_format(body: &Fields) -> Result<Encoding, ReadFault> {
    let channel_count = body.number(2, 2)? as usize;
    let (frame_bytes, bits) = (body.number(12, 2)? as usize, body.number(14, 2)? as usize);
    let (tag, used_bits) = match body.number(0, 2)? as u16 {
        TAG_EXTENSIBLE => (body.number(24, 2)? as u16, body.number(18, 2)? as usize),
        tag => (tag, bits),
    };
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
        TAG_MS_ADPCM | TAG_IMA_ADPCM => return Ok(Encoding::Adpcm),
        _ if MPEG_TAGS.contains(&tag) => return Ok(Encoding::Mpeg),
        _ if OGG_TAGS.contains(&tag) => return Ok(Encoding::Ogg),
        _ => return Err(signature::refuse_wav_tag(tag)),
    };
    let shape = Shape {
        sample_rate_hz: body.number(4, 4)? as u32,
        channel_count,
    };
    let format = Format::new(shape, (coding, sample_bytes, body.big_endian));
    Ok(Encoding::Pcm(format, used_bits))
}

fn aiff_format(body: &Fields, form: &[u8]) -> Result<Encoding, ReadFault> {
    let bits = body.number(6, 2)? as usize;
    let compression = match form {
        b"AIFC" => body.id(18),
        _ => b"none",
    };
    let storage = Format::named(compression, bits.div_ceil(8));
    let storage = storage.ok_or_else(|| signature::refuse_codec(compression))?;
    // The rate is an 80-bit float: a biased exponent, and a mantissa with 63 bits after the point.
    let exponent = body.number(8, 2)? as i32 - 16_383 - 63;
    let rate_hz = body.number(10, 8)? as f64 * 2f64.powi(exponent);
    let shape = Shape {
        sample_rate_hz: rate_hz.round() as u32,
        channel_count: body.number(0, 2)? as usize,
    };
    Ok(Encoding::Pcm(Format::new(shape, storage), bits))
}

fn caf_format(body: &Fields) -> Result<Encoding, ReadFault> {
    const IS_FLOAT: u64 = 1;
    const IS_LITTLE_ENDIAN: u64 = 2;
    let flags = body.number(12, 4)?;
    let (frame_bytes, channel_count) = (body.number(16, 4)?, body.number(24, 4)?);
    let coding = match body.id(8) {
        b"lpcm" if flags & IS_FLOAT != 0 => Coding::Float,
        b"lpcm" => Coding::Signed,
        b"alaw" => Coding::ALaw,
        b"ulaw" => Coding::MuLaw,
        b"alac" => return Ok(Encoding::Alac),
        other => return Err(signature::refuse_codec(other)),
    };
    let shape = Shape {
        sample_rate_hz: f64::from_bits(body.number(0, 8)?).round() as u32,
        channel_count: channel_count as usize,
    };
    let sample_bytes = frame_bytes.checked_div(channel_count).unwrap_or(0) as usize;
    let format = Format::new(shape, (coding, sample_bytes, flags & IS_LITTLE_ENDIAN == 0));
    Ok(Encoding::Pcm(format, body.number(28, 4)? as usize))
}
