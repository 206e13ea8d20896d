//! The containers that Symphonia takes apart: FLAC, Ogg, MP4, Matroska, raw AAC and ADPCM in WAV.

use std::cmp::Ordering;
use std::io::{self, ErrorKind};

use symphonia::core::errors::Error;
use symphonia::core::formats::FormatReader;
use symphonia::core::formats::well_known::{
    FORMAT_ID_ADTS, FORMAT_ID_FLAC, FORMAT_ID_MKV, FORMAT_ID_MP2, FORMAT_ID_MP3, FORMAT_ID_OGG,
};
use symphonia::core::formats::{TrackFlags, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};

use super::codec::{Decoder, Trim};
use super::collector::{Collector, Shape};
use super::mp4::{Edit, Outline};
use super::window::Window;
use super::{Loaded, ReadFault, Warning, mpeg};

/// After this many bad packets in a row, the rest of the file is given up.
const MOST_FAILURES: u32 = 64;
/// Readers skip damage silently. Timestamps show it, though they may slip this far in a sound file.
const MOST_SLIP_FRAMES: i64 = 2_048;
const MATROSKA_MAGIC: [u8; 4] = [0x1a, 0x45, 0xdf, 0xa3];
/// A Matroska file's duration counts the codec's padding, which is less than this.
const MOST_PADDING_S: f64 = 0.2;

/// A file's sound track, and a decoder for it.
struct Track {
    id: u32,
    decoder: Decoder,
    trim: Trim,
    /// Once trimmed, if the container says.
    frames: Option<u64>,
}

impl Track {
    /// The first sound track that can be decoded, preferring one that is marked as the default.
    fn open(reader: &dyn FormatReader, edits: &[Edit]) -> Result<Self, ReadFault> {
        let mut tracks: Vec<_> = reader.tracks().iter().collect();
        tracks.sort_by_key(|track| !track.flags.contains(TrackFlags::DEFAULT));
        tracks.retain(|track| track.track_type().is_none_or(|is| is == TrackType::Audio));
        let mut refusal = None;
        for track in tracks {
            match Self::of(track, edits.iter().find(|edit| edit.track_id == track.id)) {
                Ok(track) => return Ok(track),
                Err(fault) => refusal.get_or_insert(fault),
            };
        }
        Err(refusal.unwrap_or(ReadFault::NoSoundTrack))
    }

    fn of(track: &symphonia::core::formats::Track, edit: Option<&Edit>) -> Result<Self, ReadFault> {
        let parameters = track.codec_params.as_ref().and_then(|codec| codec.audio());
        let parameters = parameters.ok_or(ReadFault::Unsupported)?;
        // Before a decoder sets memory aside on the header's word. MP4 has no room for high rates.
        let stated = Shape::stated_by(parameters).filter(|shape| shape.sample_rate_hz > 0);
        stated.map_or(Ok(()), Shape::check)?;
        let decoder = Decoder::new(parameters)?;
        let trim = match edit {
            Some(edit) => edit.trim(decoder.shape.sample_rate_hz),
            None => Trim {
                skip: decoder.delay,
                keep: None,
            },
        };
        // A fragmented MP4 claims no frames, and High Efficiency AAC twice as many as are decoded.
        let is_counted = |&frames: &u64| frames > 0 && stated.is_none_or(|s| s == decoder.shape);
        let heard =
            |frames: u64| (frames.saturating_sub(trim.skip)).min(trim.keep.unwrap_or(frames));
        Ok(Self {
            id: track.id,
            frames: track.num_frames.filter(is_counted).map(heard),
            decoder,
            trim,
        })
    }
}

/// Rather than from the content, which can also send a reader to an impossible position.
fn is_from_the_disk(error: &io::Error) -> bool {
    error.raw_os_error().is_some() && error.kind() != ErrorKind::InvalidInput
}

fn probe(
    source: impl MediaSource + 'static,
    if_unknown: ReadFault,
) -> Result<Box<dyn FormatReader>, ReadFault> {
    let stream = MediaSourceStream::new(Box::new(source), Default::default());
    let (hint, format, metadata) = Default::default();
    let reader = symphonia::default::get_probe().probe(&hint, stream, format, metadata);
    reader.map_err(|error| match error {
        Error::IoError(error) if is_from_the_disk(&error) => error.into(),
        Error::IoError(_) => ReadFault::Damaged("its header is cut short or malformed"),
        Error::DecodeError(what) | Error::LimitError(what) => ReadFault::Damaged(what),
        _ => if_unknown,
    })
}

pub fn decode(
    file: Window,
    outline: &Outline,
    if_unknown: ReadFault,
    mut collector: Collector,
) -> Result<Loaded, ReadFault> {
    let mut reader = match probe(file.clone(), if_unknown) {
        // If it can seek, Symphonia insists on the index at a Matroska file's end, which may be lost.
        Err(_) if file.peek(0..u64::MAX, 4)? == MATROSKA_MAGIC => probe(
            ReadOnlySource::new(file.clone()),
            ReadFault::Damaged("its header is malformed"),
        )?,
        reader => reader?,
    };
    let format = reader.format_info().format;
    match format {
        FORMAT_ID_MP2 | FORMAT_ID_MP3 => return mpeg::decode(file, collector),
        // If it can seek, Symphonia guesses the length.
        FORMAT_ID_ADTS => reader = probe(ReadOnlySource::new(file.clone()), ReadFault::NotAudio)?,
        _ => {}
    }
    let mut track = Track::open(&*reader, &outline.edits)?;
    let (claimed, flaw) = (track.frames, track.decoder.flaw);
    collector.expect(track.decoder.shape, claimed)?;
    let info = reader.media_info();
    let stated = info
        .duration
        .zip(info.time_base)
        .filter(|_| format == FORMAT_ID_MKV);
    let stated_s = stated.map_or(0.0, |(ticks, tick)| {
        tick.calc_duration_saturating(ticks).as_secs_f64()
    });
    let rate_hz = f64::from(track.decoder.shape.sample_rate_hz);
    collector.admit(((stated_s - MOST_PADDING_S) * rate_hz) as u64)?;

    let (mut damaged, mut cut_off, mut due, mut failures) = (false, false, None, 0);
    // A damaged index can name the same bytes, or none, over and over.
    let mut allowance_bytes = 2 * file.len();
    while failures < MOST_FAILURES && allowance_bytes > 0 && track.trim.keep != Some(0) {
        let packet = match reader.next_packet() {
            Ok(Some(packet)) => packet,
            Ok(None) => break,
            // Ogg files can be joined end to end.
            Err(Error::ResetRequired) => {
                (track, due) = (Track::open(&*reader, &outline.edits)?, None);
                continue;
            }
            Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                cut_off = true;
                break;
            }
            Err(Error::IoError(error)) if is_from_the_disk(&error) => return Err(error.into()),
            Err(_) => {
                failures += 1;
                continue;
            }
        };
        allowance_bytes = allowance_bytes.saturating_sub(packet.data.len().max(1) as u64);
        if packet.track_id != track.id {
            continue;
        }
        if matches!(format, FORMAT_ID_FLAC | FORMAT_ID_OGG) {
            let start = packet.pts.get();
            damaged |= start.saturating_sub(due.unwrap_or(start)) > MOST_SLIP_FRAMES;
            due = Some(start.saturating_add_unsigned(packet.block_dur().get()));
        }
        let Some((shape, samples)) = track.decoder.decode(&packet) else {
            failures += 1;
            continue;
        };
        damaged |= std::mem::take(&mut failures) > 0;
        if !collector.push(shape, track.trim.apply(samples, shape))? {
            break;
        }
    }

    // One bad packet at the very end is where the file was cut.
    damaged |= failures > u32::from(collector.frames() > 0) || allowance_bytes == 0;
    // An Ogg file that has its end and yet no length has lost a page just before that end.
    damaged |= format == FORMAT_ID_OGG && claimed.is_none() && !cut_off;
    // Browsers record Matroska with no length and no ending.
    cut_off &= format != FORMAT_ID_MKV || (collector.frames() as f64) < stated_s * rate_hz;
    let truncated = match claimed.map(|claimed| claimed.cmp(&(collector.frames() as u64))) {
        Some(Ordering::Greater) => true,
        Some(Ordering::Equal) => false,
        Some(Ordering::Less) | None => cut_off || outline.is_cut_short || failures > 0,
    };
    collector.finish(|held_s| match damaged {
        true => Some(Warning::Damaged),
        false => truncated.then_some(Warning::Truncated(held_s)).or(flaw),
    })
}
