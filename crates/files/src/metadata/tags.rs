//! Titles, artists and comments, as each container stores them.

use super::{MOST_KEPT_BYTES, Metadata, chunk, list_items, word};

/// Each tag's name as a Vorbis comment, and in WAV's `INFO` list.
const WAV_NAMES: [(&str, &[u8; 4]); 13] = [
    ("TITLE", b"INAM"),
    ("ARTIST", b"IART"),
    ("ALBUM", b"IPRD"),
    ("COMMENT", b"ICMT"),
    ("DESCRIPTION", b"ICMT"),
    ("COPYRIGHT", b"ICOP"),
    ("DATE", b"ICRD"),
    ("GENRE", b"IGNR"),
    ("TRACKNUMBER", b"ITRK"),
    ("TRACKNUMBER", b"IPRT"),
    ("KEYWORDS", b"IKEY"),
    ("SUBJECT", b"ISBJ"),
    ("ENGINEER", b"IENG"),
];
/// The same, and AIFF's chunk.
pub const AIFF_NAMES: [(&str, &[u8; 4]); 4] = [
    ("TITLE", b"NAME"),
    ("ARTIST", b"AUTH"),
    ("COPYRIGHT", b"(c) "),
    ("COMMENT", b"ANNO"),
];
/// The comments by which game engines loop a file.
pub const LOOP_START: &str = "LOOPSTART";
pub const LOOP_LENGTH: &str = "LOOPLENGTH";
const LOOP_END: &str = "LOOPEND";
/// FLAC's comment for speakers.
pub const CHANNEL_MASK: &str = "WAVEFORMATEXTENSIBLE_CHANNEL_MASK";
/// How names start that describe one encoding or level, and so no result.
const UNKEPT: [&str; 5] = ["ENCODER", "REPLAYGAIN_", "R128_", "ITUN", "LOOP"];

/// Text up to its first zero. Old programs wrote Latin-1, where new ones write UTF-8.
pub fn text(bytes: &[u8]) -> String {
    let bytes = bytes.split(|&byte| byte == 0).next().unwrap_or_default();
    let latin_1 = |_| bytes.iter().copied().map(char::from).collect();
    String::from_utf8(bytes.into()).unwrap_or_else(latin_1)
}

impl Metadata {
    /// Takes the tags from the `INFO` list among the chunks.
    pub(crate) fn read_info(&mut self) {
        let list = self.list(b"INFO").unwrap_or_default();
        let tag = |(id, body): ([u8; 4], _)| {
            let (name, _) = WAV_NAMES.iter().find(|(_, own)| **own == id)?;
            Some((name.to_string(), text(&list[body])))
        };
        self.tags = list_items(list).filter_map(tag).collect();
    }

    /// An `INFO` list, for tags that did not come from one.
    pub(crate) fn new_info(&self) -> Option<Vec<u8>> {
        let item = |(name, value): &(String, String)| {
            let (_, id) = WAV_NAMES.iter().find(|(own, _)| own == name)?;
            Some(chunk(id, &[value.as_bytes(), b"\0"].concat()))
        };
        let items: Vec<u8> = self.tags.iter().filter_map(item).flatten().collect();
        let is_needed = !items.is_empty() && self.list(b"INFO").is_none();
        is_needed.then(|| chunk(b"LIST", &[b"INFO", &items[..]].concat()))
    }

    /// Takes the tags, the loop and the speakers from Vorbis comments, as FLAC and Ogg have them.
    pub(crate) fn read_comments(&mut self, block: &[u8]) {
        let mut rest = &block[..block.len().min(MOST_KEPT_BYTES as usize)];
        let mut next = |skipped_bytes: usize| {
            let size = word(rest, skipped_bytes)? as usize;
            let field;
            (field, rest) = rest[skipped_bytes + 4..].split_at_checked(size)?;
            Some(text(field))
        };
        // The encoder's name comes first, and then a count.
        next(0);
        let comments = std::iter::successors(next(4), |_| next(0));
        let split = |comment: String| {
            let (name, value) = comment.split_once('=')?;
            let is_legal = !name.is_empty() && name.bytes().all(|b| (b' '..=b'}').contains(&b));
            is_legal.then(|| (name.to_ascii_uppercase(), value.to_owned()))
        };
        let mut tags: Vec<_> = comments.filter_map(split).collect();

        let value = |wanted: &str| Some(tags.iter().find(|(name, _)| name == wanted)?.1.trim());
        let frames = |name| value(name)?.parse::<u32>().ok();
        if let Some(start) = frames(LOOP_START)
            && let Some(end) = (frames(LOOP_LENGTH))
                .and_then(|length| start.checked_add(length))
                .or(frames(LOOP_END))
        {
            self.set_sampler(Some(start..end));
        }
        let mask =
            value(CHANNEL_MASK).and_then(|mask| u32::from_str_radix(mask.get(2..)?, 16).ok());
        self.speakers.mask = mask.unwrap_or(self.speakers.mask);
        tags.retain(|(name, _)| {
            name != CHANNEL_MASK && !UNKEPT.iter().any(|s| name.starts_with(s))
        });
        self.tags = tags;
    }
}
