//! FLAC, Ogg Vorbis, MP3 and ADPCM, through Symphonia.

use std::fs::File;
use std::io::{self, ErrorKind, Seek};

use symphonia::core::codecs::audio::AudioDecoder;
use symphonia::core::errors::Error;
use symphonia::core::formats::well_known::{FORMAT_ID_MP3, FORMAT_ID_OGG};
use symphonia::core::formats::{FormatReader, TrackType};
use symphonia::core::io::{MediaSource, MediaSourceStream, ReadOnlySource};

use super::collector::{Claim, Collector};
use super::{Loaded, ReadFault, Warning};

/// After this many bad packets in a row, the rest of the file is given up.
const MOST_FAILURES: u32 = 64;
/// Readers skip damage silently. Timestamps show it, though they may slip this far in a sound file.
const MOST_SLIP_FRAMES: i64 = 2_048;

/// A file's audio track, and a decoder for it.
struct Track {
    id: u32,
    claim: Claim,
    decoder: Box<dyn AudioDecoder>,
}

impl Track {
    /// `check` sees the header before a decoder sets memory aside on its word.
    fn open(
        reader: &dyn FormatReader,
        check: impl FnOnce(Claim) -> Result<(), ReadFault>,
    ) -> Result<Self, ReadFault> {
        let track = reader.default_track(TrackType::Audio);
        let track = track.ok_or(ReadFault::Unsupported)?;
        let codec = track.codec_params.as_ref().and_then(|codec| codec.audio());
        let codec = codec.ok_or(ReadFault::Unsupported)?;
        let claim = Claim {
            sample_rate_hz: codec.sample_rate.unwrap_or(0),
            channel_count: codec.channels.as_ref().map_or(0, |set| set.count()),
            frames: track.num_frames,
        };
        check(claim)?;
        let decoder = symphonia::default::get_codecs()
            .make_audio_decoder(codec, &Default::default())
            .map_err(|error| fault(error, ReadFault::Unsupported))?;
        Ok(Self {
            id: track.id,
            claim,
            decoder,
        })
    }
}

/// Rather than from the content, which can also send a reader to an impossible position.
fn is_from_the_disk(error: &io::Error) -> bool {
    error.raw_os_error().is_some() && error.kind() != ErrorKind::InvalidInput
}

fn fault(error: Error, if_unsupported: ReadFault) -> ReadFault {
    match error {
        Error::IoError(error) if is_from_the_disk(&error) => error.into(),
        Error::IoError(_) => ReadFault::Damaged("its header is cut short or malformed"),
        Error::DecodeError(what) | Error::LimitError(what) => ReadFault::Damaged(what),
        _ => if_unsupported,
    }
}

fn open(mut file: File) -> Result<Box<dyn FormatReader>, ReadFault> {
    let probe = |source: Box<dyn MediaSource>| {
        let stream = MediaSourceStream::new(source, Default::default());
        let (hint, format, metadata) = Default::default();
        let reader = symphonia::default::get_probe().probe(&hint, stream, format, metadata);
        reader.map_err(|error| fault(error, ReadFault::NotAudio))
    };
    let reader = probe(Box::new(file.try_clone()?))?;
    if reader.format_info().format != FORMAT_ID_MP3 {
        return Ok(reader);
    }
    // If it can seek, Symphonia guesses the length of an MP3 that states none, and stops there.
    file.rewind()?;
    probe(Box::new(ReadOnlySource::new(file)))
}

pub fn decode(file: File, mut collector: Collector) -> Result<Loaded, ReadFault> {
    let mut reader = open(file)?;
    let mut track = Track::open(&*reader, |claim| collector.expect(claim))?;
    let claim = track.claim;
    let shape = (claim.sample_rate_hz, claim.channel_count);

    let (mut samples, mut failures) = (Vec::new(), 0);
    let (mut damaged, mut cut_off, mut due) = (false, false, None);
    while failures < MOST_FAILURES {
        let decoded = match reader.next_packet() {
            Ok(Some(packet)) if packet.track_id != track.id => continue,
            Ok(Some(packet)) => {
                let start = packet.pts.get();
                damaged |= start.saturating_sub(due.unwrap_or(start)) > MOST_SLIP_FRAMES;
                due = Some(start.saturating_add_unsigned(packet.block_dur().get()));
                track.decoder.decode(&packet).ok()
            }
            Ok(None) => break,
            // Ogg files can be joined end to end.
            Err(Error::ResetRequired) => {
                track = Track::open(&*reader, |_| Ok(()))?;
                due = None;
                continue;
            }
            Err(Error::IoError(error)) if error.kind() == ErrorKind::UnexpectedEof => {
                cut_off = true;
                break;
            }
            Err(Error::IoError(error)) if is_from_the_disk(&error) => return Err(error.into()),
            Err(_) => None,
        };
        match decoded.filter(|block| (block.spec().rate(), block.num_planes()) == shape) {
            Some(block) => block.copy_to_vec_interleaved(&mut samples),
            None => {
                failures += 1;
                continue;
            }
        }
        damaged |= std::mem::take(&mut failures) > 0;
        if !collector.push(&samples)? {
            break;
        }
    }

    // One bad packet at the very end is where the file was cut.
    damaged |= failures > 1;
    // An Ogg file that has its end and yet no length has lost a page just before that end.
    damaged |= reader.format_info().format == FORMAT_ID_OGG && claim.frames.is_none() && !cut_off;
    if collector.frames() == 0 && failures > 0 {
        return Err(ReadFault::Damaged("none of its audio can be decoded"));
    }
    let is_short = |claimed| (collector.frames() as u64) < claimed;
    let truncated = claim.frames.map_or(cut_off || failures > 0, is_short);
    let flaw = match damaged {
        true => Some(Warning::Damaged),
        false => truncated.then_some(Warning::Truncated(collector.duration_s())),
    };
    collector.finish(flaw)
}
