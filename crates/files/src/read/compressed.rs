//! The containers that Symphonia takes apart: FLAC, MP4, Matroska and ADPCM in WAV.

use std::cmp::Ordering;
use std::io::{self, ErrorKind};

use symphonia::core::codecs::audio::well_known::{CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3};
use symphonia::core::errors::Error;
use symphonia::core::formats::well_known::FORMAT_ID_FLAC;
use symphonia::core::formats::{FormatReader, TrackFlags, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};
use symphonia::core::packet::Packet;

use super::codec::{Decoder, Trim};
use super::collector::{Collector, Shape};
use super::mp4::{Description, Edit};
use super::window::Window;
use super::{ReadFault, Recording, Warning, matroska, mp4, signature};

/// After this many bad packets in a row, the rest of the file is given up.
const MOST_FAILURES: u32 = 64;
/// A Matroska file's duration counts the codec's padding, which is less than this.
const MOST_PADDING_S: f64 = 0.2;
/// Its timestamps are rounded to milliseconds, so a span is off by up to this.
const MOST_ROUNDING_S: f64 = 0.002;
/// Decoding starts this long before an edit, so that the codec has settled.
const PREROLL_FRAMES: i64 = 16_384;

/// What we read of a container ourselves.
#[derive(Default)]
pub enum Outline {
    #[default]
    Nothing,
    Mp4(mp4::Outline),
    Matroska(matroska::Blocks),
}

/// A file's sound track, and a decoder for it.
struct Track {
    id: u32,
    decoder: Decoder,
    frames_per_tick: f64,
    /// The parts that are heard, in order.
    edits: Vec<Edit>,
    /// In all of those, if the container says.
    frames: Option<u64>,
}

impl Track {
    /// The first sound track that can be decoded, preferring one that is marked as the default.
    fn open(reader: &dyn FormatReader, outline: &Outline) -> Result<Self, ReadFault> {
        let mut tracks: Vec<_> = reader.tracks().iter().collect();
        tracks.sort_by_key(|track| !track.flags.contains(TrackFlags::DEFAULT));
        tracks.retain(|track| track.track_type().is_none_or(|is| is == TrackType::Audio));
        let mut refusal = None;
        for track in tracks {
            match Self::of(track, outline) {
                Ok(track) => return Ok(track),
                Err(ReadFault::NoSoundTrack) => {}
                Err(fault) => drop(refusal.get_or_insert(fault)),
            }
        }
        Err(refusal.unwrap_or(ReadFault::NoSoundTrack))
    }

    fn of(track: &symphonia::core::formats::Track, outline: &Outline) -> Result<Self, ReadFault> {
        let parameters = track.codec_params.as_ref().and_then(|codec| codec.audio());
        // MP4 has no room for high rates.
        let stated =
            (parameters.and_then(Shape::stated_by)).filter(|shape| shape.sample_rate_hz > 0);
        let coded = || {
            // Before a decoder sets memory aside on the header's word.
            stated.map_or(Ok(()), Shape::check)?;
            Decoder::new(parameters.ok_or(ReadFault::Unsupported)?)
        };
        let (decoder, edits) = match outline {
            Outline::Nothing => (coded()?, Vec::new()),
            Outline::Mp4(outline) => {
                let sound = outline.sounds.iter().find(|sound| sound.id == track.id);
                let sound = sound.ok_or(ReadFault::NoSoundTrack)?;
                let mut decoder = match &sound.description {
                    Description::Coded => coded()?,
                    Description::Alac(cookie) => Decoder::alac(cookie)?,
                    Description::Pcm(format) => Decoder::pcm(*format)?,
                    Description::Unknown(name) => return Err(signature::refuse_codec(name)),
                };
                decoder.speakers = decoder.speakers.or(sound.speakers);
                (decoder, sound.edits.clone())
            }
            Outline::Matroska(blocks) => {
                let entry = blocks
                    .entries
                    .iter()
                    .find(|entry| entry.number == u64::from(track.id));
                let decoder = coded().map_err(|fault| match (fault, entry) {
                    (_, Some(entry)) if !entry.codec.starts_with(b"A_") => ReadFault::NoSoundTrack,
                    (ReadFault::Unsupported, Some(entry)) => signature::refuse_codec(&entry.codec),
                    (fault, _) => fault,
                })?;
                // The other codecs drop their own delay.
                let mpeg = [CODEC_ID_AAC, CODEC_ID_MP2, CODEC_ID_MP3];
                let entry = entry.filter(|_| parameters.is_some_and(|p| mpeg.contains(&p.codec)));
                (
                    decoder,
                    entry
                        .map(|entry| Edit::starting(entry.delay_s))
                        .into_iter()
                        .collect(),
                )
            }
        };
        let rate_hz = decoder.shape.sample_rate_hz;
        let edits = match edits.is_empty() {
            true => vec![Edit::starting(decoder.delay as f64 / f64::from(rate_hz))],
            false => edits,
        };
        // A fragmented MP4 claims no frames, and High Efficiency AAC twice as many as are decoded.
        let stated_hz = parameters.and_then(|parameters| parameters.sample_rate);
        let is_counted = |&frames: &u64| frames > 0 && stated_hz.is_none_or(|hz| hz == rate_hz);
        let tick_s =
            (track.time_base).map(|tick| f64::from(tick.numer.get()) / f64::from(tick.denom.get()));
        Ok(Self {
            id: track.id,
            frames: (track.num_frames.filter(is_counted))
                .map(|frames| mp4::heard_frames(&edits, frames, rate_hz)),
            frames_per_tick: tick_s.map_or(1.0, |tick_s| tick_s * f64::from(rate_hz)),
            decoder,
            edits,
        })
    }
}

/// Rather than from the content, which can also send a reader to an impossible position.
fn is_from_the_disk(error: &io::Error) -> bool {
    error.raw_os_error().is_some() && error.kind() != ErrorKind::InvalidInput
}

fn probe(source: impl MediaSource + 'static) -> Result<Box<dyn FormatReader>, ReadFault> {
    let stream = MediaSourceStream::new(Box::new(source), Default::default());
    let (hint, format, metadata) = Default::default();
    let reader = symphonia::default::get_probe().probe(&hint, stream, format, metadata);
    reader.map_err(|error| match error {
        Error::IoError(error) if is_from_the_disk(&error) => error.into(),
        Error::IoError(_) => ReadFault::Damaged("its header is cut short or malformed"),
        Error::DecodeError(what) | Error::LimitError(what) => ReadFault::Damaged(what),
        _ => ReadFault::Unsupported,
    })
}

/// One pass through a file.
struct Pass {
    reader: Box<dyn FormatReader>,
    track: Track,
    /// Bad packets since the last good one.
    failures: u32,
    is_cut_off: bool,
    /// A damaged index can name the same bytes, or none, over and over.
    allowance_bytes: u64,
}

impl Pass {
    fn open(file: &Window, outline: &Outline) -> Result<Self, ReadFault> {
        let reader = match (probe(file.clone()), outline) {
            // If it can seek, Symphonia insists on the index at the file's end, which may be lost.
            (Err(_), Outline::Matroska(_)) => probe(ReadOnlySource::new(file.clone()))?,
            (reader, _) => reader?,
        };
        Ok(Self {
            track: Track::open(&*reader, outline)?,
            reader,
            failures: 0,
            is_cut_off: false,
            allowance_bytes: 2 * file.len(),
        })
    }

    /// The track's next packet, with the frame at which it starts.
    fn next(&mut self) -> io::Result<Option<(i64, Packet)>> {
        while self.failures < MOST_FAILURES && self.allowance_bytes > 0 {
            match self.reader.next_packet() {
                Ok(Some(packet)) => {
                    let bytes = packet.data.len().max(1) as u64;
                    self.allowance_bytes = self.allowance_bytes.saturating_sub(bytes);
                    if packet.track_id == self.track.id {
                        let start = packet.pts.get() as f64 * self.track.frames_per_tick;
                        return Ok(Some((start.round() as i64, packet)));
                    }
                }
                Ok(None) => break,
                Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                    self.is_cut_off = true;
                    break;
                }
                Err(Error::IoError(error)) if is_from_the_disk(&error) => return Err(error),
                Err(_) => self.failures += 1,
            }
        }
        Ok(None)
    }

    /// Plays what `trim` keeps, and returns whether more is wanted.
    fn play(
        &mut self,
        mut trim: Trim,
        outline: &mut Outline,
        collector: &mut Collector,
    ) -> Result<bool, ReadFault> {
        // FLAC's reader steps over a bad packet without a word, and only the timestamps show it.
        let is_flac = self.reader.format_info().format == FORMAT_ID_FLAC;
        let rate_hz = f64::from(self.track.decoder.shape.sample_rate_hz);
        let (mut first, mut due) = (None, (is_flac && self.track.frames.is_some()).then_some(0));
        while trim.keep != Some(0)
            && let Some((start, packet)) = self.next()?
        {
            let padding = match outline {
                Outline::Matroska(blocks) => blocks.next_padding_s(self.track.id)? * rate_hz,
                _ => 0.0,
            };
            let offset = start.saturating_sub(*first.get_or_insert(start)).max(0);
            if due.is_none() {
                if (offset.saturating_add(PREROLL_FRAMES) as u64) < trim.skip {
                    continue;
                }
                trim.advance(offset as u64);
            }
            let due = due.get_or_insert(start);
            let Some((shape, samples)) = self.track.decoder.decode(&packet) else {
                self.failures += 1;
                continue;
            };
            let frames = (samples.len() / shape.channel_count) as u64;
            let mut lost = start.saturating_sub(*due).max(0) as u64;
            *due = start.saturating_add_unsigned(frames);
            if std::mem::take(&mut self.failures) > 0 || is_flac && lost > 0 {
                let whole_packets = (lost + frames / 2).checked_div(frames).unwrap_or(0) * frames;
                if (whole_packets.abs_diff(lost) as f64) < MOST_ROUNDING_S * rate_hz && !is_flac {
                    lost = whole_packets;
                }
                collector.lose(shape, trim.count(lost))?;
            }
            let mut unpadded = Trim {
                skip: (-padding).round() as u64,
                keep: Some(frames.saturating_sub(padding.round() as u64)),
            };
            if !collector.push(shape, trim.apply(unpadded.apply(samples, shape), shape))? {
                return Ok(false);
            }
        }
        Ok(true)
    }
}

pub fn decode(
    file: Window,
    mut outline: Outline,
    mut collector: Collector,
) -> Result<Recording, ReadFault> {
    let mut pass = Pass::open(&file, &outline)?;
    let Decoder {
        shape,
        flaw,
        speakers,
        is_lossy,
        ..
    } = pass.track.decoder;
    let (claimed, rate_hz) = (pass.track.frames, shape.sample_rate_hz);
    collector.expect(shape, claimed)?;
    collector.is_lossy = is_lossy;
    collector.metadata.speakers = speakers.unwrap_or(collector.metadata.speakers);
    let (info, is_matroska) = (
        pass.reader.media_info(),
        matches!(outline, Outline::Matroska(_)),
    );
    let stated = info.duration.zip(info.time_base).filter(|_| is_matroska);
    let stated_s = stated.map_or(0.0, |(ticks, tick)| {
        tick.calc_duration_saturating(ticks).as_secs_f64()
    });
    collector.admit(((stated_s - MOST_PADDING_S) * f64::from(rate_hz)) as u64)?;

    // Edits may come in any order, so each starts from the top.
    let mut is_fresh = true;
    for edit in std::mem::take(&mut pass.track.edits) {
        let wants_more = match edit.trim(rate_hz) {
            Trim { keep, .. } if edit.is_silence() => collector.pause(shape, keep.unwrap_or(0))?,
            trim => {
                if !std::mem::take(&mut is_fresh) {
                    collector.is_damaged |= pass.failures > 0;
                    pass = Pass::open(&file, &outline)?;
                }
                pass.play(trim, &mut outline, &mut collector)?
            }
        };
        if !wants_more {
            break;
        }
    }

    // One bad packet at the very end is where the file was cut.
    collector.is_damaged |=
        pass.failures > u32::from(collector.frames() > 0) || pass.allowance_bytes == 0;
    let held = collector.frames() as u64;
    let is_cut_off = match outline {
        Outline::Nothing => pass.is_cut_off,
        Outline::Mp4(outline) => pass.is_cut_off || outline.is_cut_short,
        // Browsers record with no length and no ending.
        Outline::Matroska(_) => pass.is_cut_off && (held as f64) < stated_s * f64::from(rate_hz),
    };
    let truncated = match claimed.map(|claimed| claimed.cmp(&held)) {
        Some(Ordering::Greater) => true,
        Some(Ordering::Equal) => false,
        Some(Ordering::Less) | None => is_cut_off || pass.failures > 0,
    };
    collector.finish(|held_s| truncated.then_some(Warning::Truncated(held_s)).or(flaw))
}
