//! Which parts of a track are heard: not the encoder's delay and padding, nor what was cut.

use std::io;

use super::atoms::{Atom, after_dates, number, records, time_bytes};
use crate::read::ReadFault;
use crate::read::codec::Trim;
use crate::read::window::Window;

/// Each takes a pass through the file's index.
const MOST_EDITS: usize = 1_000;

#[derive(Clone, Copy)]
pub struct Edit {
    /// `None` for a pause.
    start_s: Option<f64>,
    /// `None` for all that there is.
    duration_s: Option<f64>,
}

impl Edit {
    /// All from `start_s` on.
    pub fn starting(start_s: f64) -> Self {
        Self {
            start_s: Some(start_s),
            duration_s: None,
        }
    }

    pub fn is_silence(&self) -> bool {
        self.start_s.is_none()
    }

    pub fn trim(&self, sample_rate_hz: u32) -> Trim {
        let frames = |time_s: f64| (time_s * f64::from(sample_rate_hz)).round() as u64;
        Trim {
            skip: self.start_s.map_or(0, frames),
            keep: self.duration_s.map(frames),
        }
    }
}

/// How long `edits` make a track of `frames`.
pub fn heard_frames(edits: &[Edit], frames: u64, sample_rate_hz: u32) -> u64 {
    let heard = |edit: &Edit| {
        let Trim { skip, keep } = edit.trim(sample_rate_hz);
        let held = if edit.is_silence() {
            u64::MAX
        } else {
            frames.saturating_sub(skip)
        };
        held.min(keep.unwrap_or(frames))
    };
    edits.iter().map(heard).fold(0, u64::saturating_add)
}

/// Empty if the file says nothing.
pub fn of_track(
    file: &Window,
    movie: &Atom,
    track: &Atom,
    is_fragmented: bool,
) -> Result<Vec<Edit>, ReadFault> {
    let movie_hz = f64::from(after_dates(&movie.read(file, &[b"mvhd"])?));
    let medium = track.read(file, &[b"mdia", b"mdhd"])?;
    let medium_hz = f64::from(after_dates(&medium));
    if movie_hz == 0.0 || medium_hz == 0.0 {
        return Ok(Vec::new());
    }
    let medium_s =
        number(&medium, 8 + 2 * time_bytes(&medium), time_bytes(&medium)) as f64 / medium_hz;
    let list = track.read(file, &[b"edts", b"elst"])?;
    let width = time_bytes(&list);
    let edit = |record: &[u8]| {
        let start_s =
            (record[width] != 0xff).then(|| number(record, width, width) as f64 / medium_hz);
        let duration_s = number(record, 0, width) as f64 / movie_hz;
        // The movie's clock is coarse, so an edit that ends near the medium's end means that end.
        let left_s = start_s.map(|start_s| medium_s - start_s);
        let exact_s = left_s.filter(|left_s| (left_s - duration_s).abs() < 1.0 / movie_hz);
        Edit {
            start_s,
            duration_s: Some(exact_s.unwrap_or(duration_s)),
        }
    };
    // A pause at the start only delays the track against the picture.
    let edits = records(&list, 2 * width + 4)
        .map(edit)
        .skip_while(Edit::is_silence);
    let mut edits: Vec<_> = edits.take(MOST_EDITS + 1).collect();
    match &mut edits[..] {
        all if all.len() > MOST_EDITS => {
            return Err(ReadFault::NotDecoded(format!(
                "a track of more than {MOST_EDITS} edits"
            )));
        }
        // An editor has changed a track with several, and its tag is stale.
        [_, _, ..] => return Ok(edits),
        [only] => only
            .duration_s
            .take_if(|duration_s| *duration_s == 0.0 || is_fragmented),
        [] => None,
    };
    let Some([delay_s, duration_s]) =
        gapless_tag(file, movie)?.map(|all| all.map(|x| x as f64 / medium_hz))
    else {
        return Ok(edits);
    };
    // The tag is exact, but is copied along when a file is cut.
    let is_cut = edits.first().is_some_and(|edit| {
        let starts_elsewhere = edit
            .start_s
            .is_some_and(|start_s| start_s != 0.0 && start_s != delay_s);
        starts_elsewhere
            || edit
                .duration_s
                .is_some_and(|own_s| own_s + 1.0 / movie_hz < duration_s)
    });
    if !is_cut && (is_fragmented || duration_s <= medium_s) {
        let duration_s = Some(duration_s).filter(|&duration_s| duration_s > 0.0);
        edits = vec![Edit {
            start_s: Some(delay_s),
            duration_s,
        }];
    }
    Ok(edits)
}

/// The delay and the true length that iTunes notes as `iTunSMPB`, in the medium's ticks.
fn gapless_tag(file: &Window, movie: &Atom) -> io::Result<Option<[u64; 2]>> {
    let meta = movie.find(file, &[b"udta", b"meta"])?;
    let list = meta.map_or(Ok(None), |meta| meta.after(4).find(file, &[b"ilst"]))?;
    for item in list.map_or(Ok(Vec::new()), |list| list.children(file))? {
        if &item.kind == b"----" && item.read(file, &[b"name"])?.ends_with(b"iTunSMPB") {
            let data = item.read(file, &[b"data"])?;
            let text = String::from_utf8_lossy(data.get(8..).unwrap_or_default());
            let field = |index| u64::from_str_radix(text.split_whitespace().nth(index)?, 16).ok();
            return Ok(field(1).zip(field(3)).map(Into::into));
        }
    }
    Ok(None)
}
