//! What Symphonia needs help with in MP4, M4A and MOV: it ignores edit lists, misreads
//! uncompressed sound, and reads video.

mod atoms;
mod description;
mod edits;
mod uncompressed;

use super::window::Window;
use super::{ReadFault, signature};
use crate::metadata::speakers::Speakers;
use atoms::{Atom, after_dates, children};
pub use description::Description;
pub use edits::{Edit, heard_frames};

const SAMPLE_TABLE: &[&[u8; 4]] = &[b"mdia", b"minf", b"stbl"];

/// A sound track.
pub struct Sound {
    pub id: u32,
    pub description: Description,
    pub speakers: Option<Speakers>,
    /// Empty if the file says nothing.
    pub edits: Vec<Edit>,
}

/// What the atoms say.
pub struct Outline {
    pub sounds: Vec<Sound>,
    pub is_cut_short: bool,
}

pub enum Movie {
    Uncompressed(uncompressed::Track),
    /// With a file in which all that would trouble Symphonia is hidden.
    Coded(Window, Outline),
}

pub fn prepare(file: Window) -> Result<Movie, ReadFault> {
    let (top, mut shown) = (children(&file, 0..file.len())?, file.clone());
    let find = |kind: &[u8; 4]| top.iter().find(|atom| atom.kind == *kind);
    let movie = find(b"moov").ok_or(match find(b"meta") {
        // Photographs use this container too.
        Some(_) => ReadFault::NotAudio,
        None => ReadFault::Damaged("its index is missing, as when a recording is cut off"),
    })?;
    // Symphonia would skip all the samples of a file that ends among them.
    if let Some(last) = top.last().filter(|a| a.is_cut_short && &a.kind == b"mdat") {
        let size = (file.len() - last.start).to_be_bytes();
        match last.body.start - last.start {
            8 => shown.patch(last.start, &size[4..]),
            _ => shown.patch(last.start + 8, &size),
        }
    }
    let parts = movie.children(&file)?;
    // Fragments refer to every track, so none can be hidden.
    let is_fragmented = parts.iter().any(|atom| &atom.kind == b"mvex");

    let mut sounds: Vec<Sound> = Vec::new();
    let is_known = |sound: &Sound| !matches!(sound.description, Description::Unknown(_));
    for part in &parts {
        let is_track = &part.kind == b"trak";
        let Some((table, entry)) = sound_table(&file, part)?.filter(|_| is_track) else {
            if (is_track && !is_fragmented) || matches!(&part.kind, b"udta" | b"meta") {
                shown.patch(part.start + 4, b"free");
            }
            continue;
        };
        let medium_hz = after_dates(&part.read(&file, &[b"mdia", b"mdhd"])?);
        let (description, speakers) = description::read(&file, &entry, medium_hz)?;
        let sound = Sound {
            id: after_dates(&part.read(&file, &[b"tkhd"])?),
            description,
            speakers,
            edits: edits::of_track(&file, movie, part, is_fragmented)?,
        };
        match sound.description {
            Description::Pcm(format) if !is_fragmented && !sounds.iter().any(is_known) => {
                if let Some(chunks) = uncompressed::chunks(&file, &table, &format)? {
                    let track = uncompressed::Track::new(file, format, sound, chunks);
                    return Ok(Movie::Uncompressed(track));
                }
            }
            _ => {}
        }
        if !matches!(sound.description, Description::Coded) {
            shown.patch(entry.start + 4, b"free");
        }
        sounds.push(sound);
    }
    match sounds.first().map(|sound| &sound.description) {
        None => Err(ReadFault::NoSoundTrack),
        Some(Description::Unknown(name)) if !sounds.iter().any(is_known) => {
            Err(signature::refuse_codec(name))
        }
        _ => {
            let is_cut_short = top.last().is_some_and(|atom| atom.is_cut_short);
            Ok(Movie::Coded(
                shown,
                Outline {
                    sounds,
                    is_cut_short,
                },
            ))
        }
    }
}

/// The sample table of `track` and the entry that describes its samples, if it holds sound.
fn sound_table(file: &Window, track: &Atom) -> Result<Option<(Atom, Atom)>, ReadFault> {
    let is_sound = track.read(file, &[b"mdia", b"hdlr"])?.get(8..12) == Some(b"soun");
    let Some(table) = track.find(file, SAMPLE_TABLE)?.filter(|_| is_sound) else {
        return Ok(None);
    };
    let entries = table.find(file, &[b"stsd"])?;
    let entries = entries.map_or(Ok(Vec::new()), |list| list.after(8).children(file))?;
    Ok(entries.into_iter().next().map(|entry| (table, entry)))
}
