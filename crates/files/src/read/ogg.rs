//! Takes Ogg files apart.
//!
//! Symphonia gives up at a bad first page, puts the page after a lost one at the wrong time, and
//! knows only the Opus layouts that have speakers.

use std::io;

use symphonia::core::checksum::Crc32;
use symphonia::core::codecs::audio::AudioCodecId;
use symphonia::core::codecs::audio::well_known::{CODEC_ID_FLAC, CODEC_ID_OPUS, CODEC_ID_VORBIS};
use symphonia::core::io::Monitor;

use super::codec::{Decoder, Trim};
use super::collector::Collector;
use super::window::{Scanner, Window, find, untimed};
use super::{ReadFault, Recording, Warning, signature};
use crate::metadata::speakers::Speakers;
use crate::metadata::word;

const MAGIC: &[u8] = b"OggS";
/// A page's header ends with a count of segments, whose sizes follow.
const HEADER_BYTES: usize = 27;
const LARGEST_PAGE_BYTES: u64 = 65_307;
// Its flags.
const IS_CONTINUED: u8 = 1;
const IS_FIRST: u8 = 2;
const IS_LAST: u8 = 4;
/// After this many bad pages in a row, the rest of the file is given up.
const MOST_BAD_PAGES: usize = 256;

/// What the checksum field of `page` should hold.
pub fn checksum(page: &[u8]) -> u32 {
    let mut sum = Crc32::new(0);
    for part in [&page[..22], &[0; 4], &page[26..]] {
        sum.process_buf_bytes(part);
    }
    sum.crc()
}

struct Page {
    flags: u8,
    /// The frames up to the end of the last packet that ends here; negative if none does.
    granule: i64,
    serial: u32,
    sequence: u32,
    segments: Vec<u8>,
    body: Vec<u8>,
}

struct Pages {
    scanner: Scanner,
    /// Whether a page was cut short, or was bad, since the last good one.
    met_short: bool,
    met_bad: bool,
}

impl Pages {
    fn new(file: Window) -> Self {
        Self {
            scanner: Scanner::new(file),
            met_short: false,
            met_bad: false,
        }
    }

    fn next(&mut self) -> io::Result<Option<Page>> {
        let mut bad_pages = 0;
        (self.met_short, self.met_bad) = (false, false);
        while bad_pages < MOST_BAD_PAGES {
            let head = self.scanner.peek(HEADER_BYTES + usize::from(u8::MAX))?;
            if head.len() <= MAGIC.len() {
                break;
            }
            if !head.starts_with(MAGIC) {
                let skipped = find(&head, MAGIC).unwrap_or(head.len() - MAGIC.len() + 1);
                self.scanner.skip(skipped as u64)?;
                continue;
            }
            let body_start = HEADER_BYTES + usize::from(*head.get(HEADER_BYTES - 1).unwrap_or(&0));
            let segments = head.get(HEADER_BYTES..body_start).unwrap_or_default();
            let size = body_start + segments.iter().copied().map(usize::from).sum::<usize>();
            let bytes = self.scanner.peek(size)?;
            if bytes.len() == size && word(&bytes, 22) == Some(checksum(&bytes)) {
                self.scanner.skip(size as u64)?;
                let [low, high, serial, sequence] =
                    [6, 10, 14, 18].map(|at| word(&bytes, at).unwrap_or(0));
                return Ok(Some(Page {
                    flags: bytes[5],
                    granule: i64::from(high as i32) << 32 | i64::from(low),
                    serial,
                    sequence,
                    segments: segments.into(),
                    body: bytes[body_start..].into(),
                }));
            }
            self.met_short |= bytes.len() < size;
            self.met_bad |= bytes.len() == size;
            bad_pages += 1;
            self.scanner.skip(1)?;
        }
        Ok(None)
    }
}

/// The granule position at which the stream `serial` ends, if that is at the file's end.
fn last_granule(file: &Window, serial: u32) -> io::Result<Option<i64>> {
    let mut pages = Pages::new(file.part(file.len().saturating_sub(LARGEST_PAGE_BYTES)..u64::MAX));
    let mut last = None;
    while let Some(page) = pages.next()? {
        last = (page.serial == serial && page.granule >= 0)
            .then_some(page.granule)
            .or(last);
    }
    Ok(last)
}

/// One sound. Files can be joined end to end, and then have one after another.
struct Stream {
    codec: AudioCodecId,
    settings: Vec<u8>,
    comments: Vec<u8>,
    serial: u32,
    sequence: u32,
    has_begun: bool,
    /// The start of a packet that goes on in the next page.
    unfinished: Option<Vec<u8>>,
    /// `None` until the first sound, and again after a loss, which spoils its overlap.
    decoder: Option<Decoder>,
    /// Of the last page with sound.
    granule: Option<i64>,
    has_lost: bool,
    trim: Trim,
}

impl Stream {
    /// `None` unless this `first` page is that of a sound that can be decoded.
    fn open(first: &Page) -> Option<Self> {
        let (codec, settings) = match &first.body[..] {
            all if all.starts_with(b"\x01vorbis") => (CODEC_ID_VORBIS, all),
            all if all.starts_with(b"OpusHead") => (CODEC_ID_OPUS, all),
            all => (CODEC_ID_FLAC, all.strip_prefix(b"\x7fFLAC")?.get(12..)?),
        };
        Some(Self {
            codec,
            settings: settings.into(),
            comments: Vec::new(),
            serial: first.serial,
            sequence: first.sequence,
            has_begun: false,
            unfinished: None,
            decoder: None,
            granule: None,
            has_lost: false,
            trim: Trim::default(),
        })
    }

    /// The packets of sound that end in `page`. Headers are noted, and left out.
    fn packets(&mut self, page: &Page) -> Vec<Vec<u8>> {
        if page.sequence != self.sequence.wrapping_add(1) {
            (self.unfinished, self.decoder, self.has_lost) = (None, None, true);
        }
        (self.sequence, self.has_begun) = (page.sequence, true);
        // This is `None` within a packet whose start is lost.
        let mut packet = match page.flags & IS_CONTINUED {
            0 => Some(Vec::new()),
            _ => self.unfinished.take(),
        };
        let (mut packets, mut body) = (Vec::new(), &page.body[..]);
        for &size in &page.segments {
            let segment = body.split_off(..size.into()).unwrap_or_default();
            packet.iter_mut().for_each(|packet| packet.extend(segment));
            if size < u8::MAX {
                packets.extend(packet.replace(Vec::new()));
            }
        }
        self.unfinished = packet.filter(|packet| !packet.is_empty());
        packets.retain(|packet| !packet.is_empty() && !self.take_header(packet));
        packets
    }

    fn take_header(&mut self, packet: &[u8]) -> bool {
        match (self.codec, packet) {
            (CODEC_ID_VORBIS, [5, ..]) if self.granule.is_none() => self.settings.extend(packet),
            (CODEC_ID_VORBIS, [3, _, _, _, _, _, _, comments @ ..])
            | (
                CODEC_ID_OPUS,
                [
                    b'O',
                    b'p',
                    b'u',
                    b's',
                    b'T',
                    b'a',
                    b'g',
                    b's',
                    comments @ ..,
                ],
            )
            | (CODEC_ID_FLAC, [4 | 0x84, _, _, _, comments @ ..]) => {
                self.comments = comments.into()
            }
            (CODEC_ID_FLAC, [first, ..]) => return *first != u8::MAX,
            _ => return false,
        }
        true
    }

    /// Plays `page`, and returns whether more is wanted.
    fn play(
        &mut self,
        page: &Page,
        file: &Window,
        collector: &mut Collector,
    ) -> Result<bool, ReadFault> {
        let packets = self.packets(page);
        if packets.is_empty() {
            return Ok(true);
        }
        let decoder = match &mut self.decoder {
            Some(decoder) => decoder,
            none => none.insert(Decoder::with_settings(self.codec, &self.settings)?),
        };
        let (shape, mut samples) = (decoder.shape, Vec::new());
        for packet in packets {
            match decoder
                .decode(&untimed(packet))
                .filter(|(own, _)| *own == shape)
            {
                Some((_, decoded)) => samples.extend(decoded),
                None => self.has_lost = true,
            }
        }
        let frames = (samples.len() / shape.channel_count) as i64;
        // How many more frames the page accounts for than were decoded.
        let surplus = match page.granule {
            ..0 => 0,
            granule => granule
                .saturating_sub(self.granule.unwrap_or(0))
                .saturating_sub(frames),
        };
        let (is_last, has_lost) = (
            page.flags & IS_LAST != 0,
            std::mem::take(&mut self.has_lost),
        );
        if self.granule.is_none() {
            // A stream cut from a longer one starts late, and Vorbis can start early to hide frames.
            let origin = if has_lost || is_last && surplus < 0 {
                0
            } else {
                surplus
            };
            let hidden = if self.codec == CODEC_ID_VORBIS {
                origin.min(0).unsigned_abs()
            } else {
                0
            };
            self.trim.skip = decoder.delay + hidden;
            if !collector.has_shape() {
                let end = last_granule(file, self.serial)?.map(|end| end.saturating_sub(origin));
                collector.expect(
                    shape,
                    end.map(|end| (end.max(0) as u64).saturating_sub(self.trim.skip)),
                )?;
                collector.metadata.speakers = match self.codec {
                    CODEC_ID_FLAC => Speakers::of_flac(shape.channel_count),
                    _ => decoder.speakers.unwrap_or_default(),
                };
                collector.metadata.read_comments(&self.comments);
            }
        }
        self.granule = Some(page.granule.max(0));
        if has_lost {
            collector.lose(shape, self.trim.count(surplus.max(0) as u64))?;
        }
        if is_last {
            samples.truncate((frames + surplus.clamp(-frames, 0)) as usize * shape.channel_count);
        }
        collector.push(shape, self.trim.apply(&samples, shape))
    }
}

pub fn decode(file: Window, mut collector: Collector) -> Result<Recording, ReadFault> {
    let (mut pages, mut stream) = (Pages::new(file.clone()), None::<Stream>);
    let (mut refusal, mut has_ended) = (None, false);
    while let Some(page) = pages.next()? {
        let is_ours = stream.as_ref().is_some_and(|own| own.serial == page.serial);
        if page.flags & IS_FIRST != 0 {
            // Streams that play together all open before any of them goes on.
            let is_free = stream.as_ref().is_none_or(|stream| stream.has_begun);
            match Stream::open(&page) {
                Some(opened) if is_free => {
                    collector.is_damaged |= pages.met_bad;
                    (stream, has_ended) = (Some(opened), false);
                }
                _ if page.body.starts_with(b"Speex") => {
                    refusal = Some(signature::refuse_codec(b"Speex"))
                }
                _ => drop(refusal.get_or_insert(ReadFault::NoSoundTrack)),
            }
        } else if let Some(stream) = stream.as_mut().filter(|_| is_ours) {
            has_ended = page.flags & IS_LAST != 0;
            if !stream.play(&page, &file, &mut collector)? {
                break;
            }
        } else {
            // A sound whose first page is lost cannot be decoded.
            collector.is_damaged |= has_ended && pages.met_bad;
        }
    }
    if !collector.has_shape() {
        let refusal = refusal.filter(|_| stream.is_none() && !pages.met_bad);
        return Err(match has_ended {
            true => ReadFault::Empty,
            false => refusal.unwrap_or(ReadFault::Damaged("its header is cut short or malformed")),
        });
    }
    collector.is_damaged |= !has_ended && pages.met_bad;
    collector.finish(|held_s| (!has_ended).then_some(Warning::Truncated(held_s)))
}
