//! Takes what a hand or a text editor does to JSON, wherever its meaning is plain.

use serde_json::Value as Json;

/// The text of `bytes`, with spaces in place of comments, trailing commas and unusual white space.
/// Every line stays where it was, for the place of an error.
pub fn strict_json(bytes: &[u8]) -> String {
    let text = decode(bytes);
    let (mut json, mut rest) = (String::new(), text.as_str());
    // A comma that has had nothing after it yet, and whether a value came before it.
    let (mut comma, mut follows_value) = (None, false);
    while let Some(first) = rest.chars().next() {
        let blank_bytes = blank_bytes(rest);
        let token_bytes = match first {
            _ if blank_bytes > 0 => blank_bytes,
            '"' => string_bytes(rest),
            _ => first.len_utf8(),
        };
        let token;
        (token, rest) = rest.split_at(token_bytes);
        if blank_bytes > 0 {
            json.extend(token.chars().map(|c| if c == '\n' { c } else { ' ' }));
            continue;
        }
        if let (Some(place), '}' | ']') = (comma, first) {
            json.replace_range(place..=place, " ");
        }
        comma = (first == ',' && follows_value).then_some(json.len());
        follows_value = !matches!(first, ',' | '[' | '{' | ':');
        json.push_str(token);
    }
    json
}

/// The length of the comment, the code fence or the white space that starts `text`, if any.
fn blank_bytes(text: &str) -> usize {
    // Besides spaces: a byte-order mark, and what DOS ends a file with.
    let is_blank = |c: char| c.is_whitespace() || matches!(c, '\u{feff}' | '\u{1a}' | '\0');
    match text.as_bytes() {
        [b'/', b'/', ..] | [b'#', ..] | [b'`', b'`', b'`', ..] => {
            text.find(['\n', '\r']).unwrap_or(text.len())
        }
        [b'/', b'*', ..] => text[2..].find("*/").map_or(text.len(), |end| end + 4),
        _ => text.len() - text.trim_start_matches(is_blank).len(),
    }
}

/// The length of the string that starts `text`, with its quotes.
fn string_bytes(text: &str) -> usize {
    let mut is_escaped = true;
    let closes = |c: char| {
        let was_escaped = is_escaped;
        is_escaped = c == '\\' && !was_escaped;
        c == '"' && !was_escaped
    };
    text.find(closes).map_or(text.len(), |end| end + 1)
}

/// JSON starts with an ASCII character, so a zero byte gives away UTF-16 that has no mark.
fn decode(bytes: &[u8]) -> String {
    let utf16 = |unit: fn([u8; 2]) -> u16| {
        let units: Vec<u16> = bytes.as_chunks().0.iter().copied().map(unit).collect();
        String::from_utf16_lossy(&units)
    };
    match bytes {
        [0xfe, 0xff, ..] | [0, ..] => utf16(u16::from_be_bytes),
        [0xff, 0xfe, ..] | [_, 0, ..] => utf16(u16::from_le_bytes),
        _ => String::from_utf8_lossy(bytes).into_owned(),
    }
}

/// `json` with its numbers and switches taken out of any quotes.
pub fn unquoted(json: &Json) -> Json {
    match json {
        Json::Array(items) => items.iter().map(unquoted).collect(),
        Json::String(text) => {
            let text = text.trim().to_lowercase();
            let inside = serde_json::from_str::<Json>(text.strip_prefix('+').unwrap_or(&text));
            let is_plain = |inside: &Json| inside.is_number() || inside.is_boolean();
            inside.ok().filter(is_plain).unwrap_or_else(|| json.clone())
        }
        _ => json.clone(),
    }
}
