//! Reads the numbers and words of a Gmsh file, in text or in binary, and reports errors with their position.

use crate::{Error, Result};

pub(super) struct Cursor<'a> {
    bytes: &'a [u8],
    at: usize,
    /// The section being read, for messages.
    pub section: String,
    /// Whether the file is binary, and whether the next numbers are.
    pub binary_file: bool,
    pub binary: bool,
    pub big_endian: bool,
    /// The size in bytes of a binary count or tag.
    pub size_bytes: usize,
}

impl<'a> Cursor<'a> {
    pub fn new(bytes: &'a [u8]) -> Self {
        Self {
            bytes,
            at: 0,
            section: String::new(),
            binary_file: false,
            binary: false,
            big_endian: false,
            size_bytes: 4,
        }
    }

    /// An error that names the current line or byte, and the section.
    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        let place = match self.binary_file {
            true => format!("byte {}", self.at),
            false => {
                format!("line {}", 1 + self.bytes[..self.at].iter().filter(|&&byte| byte == b'\n').count())
            }
        };
        let section = if self.section.is_empty() { String::new() } else { format!(", in ${}", self.section) };
        Error::Mesh(format!("{place}{section}: {message}"))
    }

    fn truncated(&self) -> Error {
        self.error("the file ends too early; it is truncated, so copy it or export it again")
    }

    /// The next word, or nothing at the end of the file.
    pub fn word(&mut self) -> &'a [u8] {
        self.at = self.bytes.len() - self.bytes[self.at..].trim_ascii_start().len();
        let word = self.bytes[self.at..].split(u8::is_ascii_whitespace).next().unwrap_or_default();
        self.at += word.len();
        word
    }

    /// Consumes the next word if it is `expected`, in any letter case.
    pub fn accept(&mut self, expected: &str) -> bool {
        let start = self.at;
        let found = self.word().eq_ignore_ascii_case(expected.as_bytes());
        self.at = if found { self.at } else { start };
        found
    }

    pub fn rest_of_line(&mut self) -> &'a [u8] {
        let line = self.bytes[self.at..].split_inclusive(|&byte| byte == b'\n').next().unwrap_or_default();
        self.at += line.len();
        line.trim_ascii()
    }

    /// Goes on to the section's data, which is binary in a binary file.
    pub fn enter_data(&mut self) {
        if self.binary_file {
            self.rest_of_line();
            self.binary = true;
        }
    }

    /// Consumes the `$End` line of the section.
    pub fn finish_section(&mut self) -> Result<()> {
        self.binary = false;
        if self.accept(&format!("$End{}", self.section)) {
            return Ok(());
        }
        self.word();
        Err(match self.at == self.bytes.len() {
            true => self.truncated(),
            false => self.error("the section does not end where its counts say; export the mesh again"),
        })
    }

    pub fn skip_section(&mut self) -> Result<()> {
        let end = format!("$End{}", self.section);
        let found = self.bytes[self.at..]
            .windows(end.len())
            .position(|window| window.eq_ignore_ascii_case(end.as_bytes()));
        self.at = found.map_or(self.bytes.len(), |offset| self.at + offset + end.len());
        found.map(drop).ok_or_else(|| self.truncated())
    }

    fn parse<T: std::str::FromStr>(&mut self, what: &str) -> Result<T> {
        let word = self.word();
        if self.at == self.bytes.len() {
            return Err(self.truncated());
        }
        str::from_utf8(word).ok().and_then(|word| word.parse().ok()).ok_or_else(|| {
            let found = String::from_utf8_lossy(&word[..word.len().min(30)]).escape_debug().to_string();
            self.error(format!(
                "expected {what} but found `{found}`; the file is damaged, so export it again"
            ))
        })
    }

    fn bits(&mut self, len: usize) -> Result<u64> {
        let bytes = self.bytes.get(self.at..self.at + len).ok_or_else(|| self.truncated())?;
        self.at += len;
        let append = |bits: u64, &byte: &u8| bits << 8 | u64::from(byte);
        Ok(if self.big_endian { bytes.iter().fold(0, append) } else { bytes.iter().rev().fold(0, append) })
    }

    pub fn int(&mut self) -> Result<i32> {
        if self.binary { Ok(self.bits(4)? as i32) } else { self.parse("an integer") }
    }

    /// A node or element tag, or a count that nothing is allocated for.
    pub fn tag(&mut self) -> Result<u64> {
        if self.binary { self.bits(self.size_bytes) } else { self.parse("a whole number") }
    }

    pub fn real(&mut self) -> Result<f64> {
        if self.binary { Ok(f64::from_bits(self.bits(8)?)) } else { self.parse("a number") }
    }

    /// Reads a count of items of at least `numbers` numbers each, and checks that the rest of the file can hold them.
    pub fn count(&mut self, numbers: usize) -> Result<usize> {
        let (count, left) = (self.tag()?, self.bytes.len() - self.at);
        if count > (left / (2 * numbers)) as u64 {
            return Err(self.error(format!(
                "a header counts {count} items, but the {left} bytes that follow cannot hold them; the file is \
                 truncated or damaged, so copy it or export it again"
            )));
        }
        Ok(count as usize)
    }

    /// Reads a count, and then that many items.
    pub fn list<T>(&mut self, item: impl Fn(&mut Self) -> Result<T>) -> Result<Vec<T>> {
        (0..self.count(1)?).map(|_| item(self)).collect()
    }

    pub fn skip_reals(&mut self, count: usize) -> Result<()> {
        (0..count).try_for_each(|_| self.real().map(drop))
    }
}
