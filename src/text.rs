//! Text that people write and read: decoding it, suggesting names, and printing.

use encoding_rs::{Encoding, UTF_16BE, UTF_16LE, WINDOWS_1252};
use std::io::Write;

/// Decodes a text file in UTF-8 or UTF-16, with or without a byte-order mark.
///
/// Anything else is read as Windows-1252, which keeps ASCII as it is in every legacy code page.
pub(crate) fn decode(bytes: &[u8]) -> String {
    let text = match wide_encoding(bytes) {
        Some(encoding) => encoding.decode(bytes).0,
        None => {
            let bytes = bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes);
            str::from_utf8(bytes).map_or_else(|_| WINDOWS_1252.decode_without_bom_handling(bytes).0, Into::into)
        }
    };
    text.replace("\r\n", "\n").replace('\r', "\n")
}

/// The kind of UTF-16 that a file is in, if it is. Without a mark, its first character must be ASCII.
pub(crate) fn wide_encoding(bytes: &[u8]) -> Option<&'static Encoding> {
    match bytes {
        [0xff, 0xfe, ..] | [1..=127, 0, ..] => Some(UTF_16LE),
        [0xfe, 0xff, ..] | [0, 1..=127, ..] => Some(UTF_16BE),
        _ => None,
    }
}

/// Advice for an unknown name: the nearest valid one, and all of them.
pub(crate) fn suggest(name: &str, valid: &[impl AsRef<str>]) -> String {
    let folded: String = name.to_lowercase().chars().take(64).collect();
    let likeness = |known: &str| {
        let known = known.to_lowercase();
        strsim::normalized_damerau_levenshtein(&folded, &known) + strsim::jaro_winkler(&folded, &known)
    };
    let names: Vec<&str> = valid.iter().map(AsRef::as_ref).collect();
    let nearest = names.iter().rev().max_by(|a, b| likeness(a).total_cmp(&likeness(b))).unwrap_or(&"");
    format!("did you mean `{nearest}`? The valid names are: {}", names.join(", "))
}

/// Prints a line to standard error. A closed stream is no reason to stop a run.
pub(crate) fn note(line: std::fmt::Arguments) {
    let _ = std::io::stderr().write_all(format!("{line}\n").as_bytes());
}
