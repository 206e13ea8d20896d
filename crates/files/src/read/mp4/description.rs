//! How a track's sound is stored.

use std::io;

use super::atoms::{Atom, number};
use crate::metadata::speakers::Speakers;
use crate::read::collector::Shape;
use crate::read::pcm::{Coding, Format};
use crate::read::window::Window;

pub enum Description {
    /// Symphonia takes much of this for little-endian, and refuses more than two channels.
    Pcm(Format),
    /// With its settings, which Symphonia does not find in MOV.
    Alac(Vec<u8>),
    /// Symphonia knows it.
    Coded,
    Unknown([u8; 4]),
}

/// Reads the sample entry of a track whose clock runs at `medium_hz`.
pub fn read(
    file: &Window,
    entry: &Atom,
    medium_hz: u32,
) -> io::Result<(Description, Option<Speakers>)> {
    let fields = file.peek(entry.body.clone(), 64)?;
    let field = |offset, width| number(&fields, offset, width);
    // ISO's own uncompressed sound has a version 1 without QuickTime's further fields.
    let is_iso = matches!(&entry.kind, b"ipcm" | b"fpcm");
    let (rate_hz, channel_count, bits, field_bytes) = match field(8, 2) {
        2 => (
            f64::from_bits(field(32, 8)).round() as u32,
            field(40, 4),
            field(48, 4),
            64,
        ),
        1 if !is_iso => (
            field(24, 2) as u32,
            field(16, 2),
            field(18, 2).max(8 * field(32, 4)),
            44,
        ),
        _ => (field(24, 2) as u32, field(16, 2), field(18, 2), 28),
    };
    // The old field has 16 bits, so a high rate leaves 0, 1 or its own remainder there.
    let has_overflowed = rate_hz <= 1 || rate_hz == medium_hz & 0xffff;
    let shape = Shape {
        sample_rate_hz: if has_overflowed { medium_hz } else { rate_hz },
        channel_count: channel_count as usize,
    };
    let extensions = entry.after(field_bytes);
    // QuickTime wraps some of them.
    let extension = |kind: &[u8; 4]| match extensions.read(file, &[kind])? {
        none if none.is_empty() => extensions.read(file, &[b"wave", kind]),
        found => Ok(found),
    };
    let mut unused_top_bits = 0;
    let storage = match &entry.kind {
        b"mp4a" | b"fLaC" | b"Opus" | b".mp3" => return Ok((Description::Coded, None)),
        b"alac" => {
            let cookie = extension(b"alac")?.get(4..).unwrap_or_default().into();
            return Ok((Description::Alac(cookie), None));
        }
        b"lpcm" => {
            let [is_float, big_endian, is_signed, _, is_at_top] =
                [0, 1, 2, 3, 4].map(|bit| field(52, 4) >> bit & 1 == 1);
            let sample_bytes = field(56, 4)
                .checked_div(channel_count * field(60, 4))
                .unwrap_or(0);
            let coding = match (is_float, is_signed) {
                (true, _) => Coding::Float,
                (_, true) => Coding::Signed,
                _ => Coding::Unsigned,
            };
            if !is_float && !is_at_top {
                unused_top_bits = (8 * sample_bytes).saturating_sub(bits).min(32) as u32;
            }
            Some((coding, sample_bytes as usize, big_endian))
        }
        b"ipcm" | b"fpcm" => {
            let config = extension(b"pcmC")?;
            let coding = if &entry.kind == b"fpcm" {
                Coding::Float
            } else {
                Coding::Signed
            };
            Some((
                coding,
                number(&config, 5, 1) as usize / 8,
                number(&config, 4, 1) & 1 == 0,
            ))
        }
        name => {
            let is_little = number(&extension(b"enda")?, 0, 2) != 0;
            let storage = Format::named(name, bits.div_ceil(8) as usize);
            storage.map(|(coding, sample_bytes, big_endian)| {
                (coding, sample_bytes, big_endian && !is_little)
            })
        }
    };
    let Some(storage) = storage else {
        return Ok((Description::Unknown(entry.kind), None));
    };
    let layout = extension(b"chan")?;
    let layout = layout.get(4..).filter(|_| shape.check().is_ok());
    let format = Format {
        unused_top_bits,
        ..Format::new(shape, storage)
    };
    let speakers = layout.map(|layout| Speakers::of_core_audio(shape.channel_count, layout));
    Ok((Description::Pcm(format), speakers))
}
