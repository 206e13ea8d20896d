//! Tells what a file is from its first bytes, and names what is not decoded.

use super::header::Container;
use super::window::{Window, find};
use super::{ReadFault, mpeg};
use crate::printable;

/// A tagger's padding or a broken tag may lie before a file's signature.
const SEARCHED_BYTES: u64 = 1 << 16;
const TRANSPORT_PACKET_BYTES: usize = 188;

/// Formats that are known and not decoded: where their signature lies, what it is, and their name.
const REFUSED: [(usize, &[u8], &str); 31] = [
    (0, b"wvpk", "WavPack"),
    (0, b"MAC ", "Monkey's Audio"),
    (0, b"MACF", "Monkey's Audio"),
    (0, b"\x30\x26\xb2\x75\x8e\x66\xcf\x11", "WMA"),
    (0, b"\x0b\x77", "AC-3"),
    (0, b"\x77\x0b", "AC-3"),
    (4, b"\xf8\x72\x6f", "Dolby TrueHD"),
    (0, b"\x7f\xfe\x80\x01", "DTS"),
    (0, b"DTSHDHDR", "DTS"),
    (0, b"TTA1", "True Audio"),
    (0, b"tBaK", "TAK"),
    (0, b"OFR ", "OptimFROG"),
    (0, b"ajkg", "Shorten"),
    (0, b"MPCK", "Musepack"),
    (0, b"MP+", "Musepack"),
    (0, b"DSD ", "DSD"),
    (0, b"FRM8", "DSD"),
    (0, b"#!AMR", "AMR"),
    (0, b"ADIF", "AAC in ADIF"),
    (0, b".snd", "Sun AU"),
    (0, b"NIST_1A", "NIST SPHERE"),
    (0, b"Creative Voice File", "Creative Voice"),
    (0, b".RMF", "RealMedia"),
    (0, b".ra\xfd", "RealAudio"),
    (0, b"FLV\x01", "Flash Video"),
    (8, b"AVI ", "AVI"),
    (0, b"\0\0\x01\xba", "an MPEG program stream"),
    (0, b"\x06\x0e\x2b\x34", "MXF"),
    (0, b"nut/multimedia", "NUT"),
    (8, b"8SVX", "8SVX"),
    (0, b"MThd", "MIDI, which holds notes and no sound"),
];
/// Archives, which may hold a stream of frames as it is.
const ARCHIVES: [(usize, &[u8]); 4] = [
    (0, b"PK\x03\x04"),
    (0, b"Rar!"),
    (0, b"7z\xbc"),
    (257, b"ustar"),
];
/// How the names of codecs start in MP4, CAF, AIFC, Matroska and Ogg, in lower case.
const CODECS: [(&[&str], &str); 12] = [
    (&["ac-3", "sac3", "ms \0", "a_ac3"], "AC-3"),
    (&["ec-3", "a_eac3"], "E-AC-3"),
    (&["ac-4"], "AC-4"),
    (&["mlpa", "a_truehd", "a_mlp"], "Dolby TrueHD"),
    (&["dts", "a_dts"], "DTS"),
    (&["samr", "sawb"], "AMR"),
    (&["ima4"], "IMA ADPCM"),
    (&["aac"], "AAC in CAF"),
    (&["drms", "enca"], "copy-protected sound"),
    (&["a_wavpack"], "WavPack"),
    (&["a_tta"], "True Audio"),
    (&["speex", "spex"], "Speex"),
];

pub enum Kind {
    Chunks(Container),
    Flac,
    Matroska,
    Mp4,
    Mpeg,
    Ogg,
}

/// What `file` is, and the part of it from its signature on.
pub fn recognise(file: Window) -> Result<(Kind, Window), ReadFault> {
    let head = file.peek(0..u64::MAX, SEARCHED_BYTES)?;
    let has = |offset: usize, mark: &[u8]| head.get(offset..offset + mark.len()) == Some(mark);
    if let Some((.., name)) = REFUSED.iter().find(|(offset, mark, _)| has(*offset, mark)) {
        return Err(ReadFault::NotDecoded(name.to_string()));
    }
    let id = |offset: usize| head.get(offset..offset + 4).unwrap_or_default();
    // Camcorders put four bytes of time before each packet.
    let is_transport =
        |gap: usize| (0..5).all(|n| has(gap + n * (TRANSPORT_PACKET_BYTES + gap), b"G"));
    let kind = match (id(0), id(4), id(8)) {
        (b"RIFF" | b"RF64" | b"BW64", _, b"WAVE") => Kind::Chunks(Container::Wav),
        (b"RIFX", _, b"WAVE") => Kind::Chunks(Container::Rifx),
        (b"riff", ..) if id(24) == b"wave" => Kind::Chunks(Container::Wave64),
        (b"FORM", _, b"AIFF" | b"AIFC") => Kind::Chunks(Container::Aiff),
        (b"caff", ..) => Kind::Chunks(Container::Caf),
        (b"fLaC", ..) => Kind::Flac,
        (b"OggS", ..) => Kind::Ogg,
        (b"\x1a\x45\xdf\xa3", ..) => Kind::Matroska,
        (_, b"ftyp" | b"moov" | b"mdat" | b"wide", _) => Kind::Mp4,
        // Pictures and the like.
        (b"RIFF" | b"FORM", ..) => return Err(ReadFault::NotAudio),
        _ if ARCHIVES.iter().any(|(offset, mark)| has(*offset, mark)) => {
            return Err(ReadFault::NotAudio);
        }
        _ if is_transport(0) || is_transport(4) => {
            return Err(ReadFault::NotDecoded("an MPEG transport stream".into()));
        }
        _ if mpeg::is_stream(&file)? => Kind::Mpeg,
        _ => {
            let ogg = find(&head, b"OggS\0\x02").map(|start| (Kind::Ogg, start));
            let flac = || find(&head, b"fLaC\0\0\0\x22").map(|start| (Kind::Flac, start));
            let (kind, start) = ogg.or_else(flac).ok_or(ReadFault::NotAudio)?;
            return Ok((kind, file.part(start as u64..u64::MAX)));
        }
    };
    Ok((kind, file))
}

/// Discs and digital outputs carry surround sound as if it were PCM, which would play as loud noise.
pub fn refuse_bitstream(samples: &Window) -> Result<(), ReadFault> {
    const MARKS: [(&[u8], &str); 4] = [
        (b"\xff\x1f\0\xe8\xf0\x07", "DTS"),
        (b"\xff\x1f\0\xe8\xf1\x07", "DTS"),
        (b"\xfe\x7f\x01\x80", "DTS"),
        (b"\x72\xf8\x1f\x4e", "AC-3 or DTS, packed for S/PDIF"),
    ];
    let head = samples.peek(0..u64::MAX, SEARCHED_BYTES)?;
    let first = head.iter().position(|&byte| byte != 0).unwrap_or(0);
    // Sound could start with such bytes by chance, but would not repeat them.
    let opens = |mark: &[u8]| {
        (head[first..].strip_prefix(mark)).is_some_and(|rest| find(rest, mark).is_some())
    };
    match MARKS.iter().find(|(mark, _)| opens(mark)) {
        Some((_, name)) => Err(ReadFault::NotDecoded(name.to_string())),
        None => Ok(()),
    }
}

/// The refusal of the codec that a container calls `id`.
pub fn refuse_codec(id: &[u8]) -> ReadFault {
    let id = String::from_utf8_lossy(&id[..id.len().min(24)]);
    let lower = id.to_lowercase();
    let known = (CODECS.iter()).find(|(ids, _)| ids.iter().any(|start| lower.starts_with(start)));
    ReadFault::NotDecoded(match known {
        Some((_, name)) => name.to_string(),
        None => format!("the codec \"{}\"", printable(&id)),
    })
}

pub fn refuse_wav_tag(tag: u16) -> ReadFault {
    ReadFault::NotDecoded(match tag {
        0x31 => "GSM".into(),
        0x40 | 0x45 | 0x64 | 0x65 | 0x28f => "telephone ADPCM".into(),
        0x92 | 0x2000 => "AC-3".into(),
        0xff | 0x1610 => "AAC in WAV".into(),
        0x160..=0x163 => "WMA".into(),
        0x270 => "ATRAC".into(),
        0x2001 => "DTS".into(),
        _ => format!("WAV's format {tag:#06x}"),
    })
}
