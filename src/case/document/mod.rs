//! A case file as a tree in which every value knows its key and its line, and the numbers and formulas in that tree.

mod constants;
mod formulas;
mod overrides;
mod reads;
mod scope;

pub(super) use formulas::Formulas;
pub(crate) use overrides::split_outside_quotes;
pub(super) use reads::Reads;
pub(super) use scope::Scope;

use crate::error::Cause;
use crate::suggest::{suggest, suggest_unused};
use crate::{Error, Result, text};
use toml::Spanned;
use toml::de::{DeTable, DeValue};

/// Where a value came from: the file and its line, or `--set`; and its key.
#[derive(Clone, Debug)]
pub(crate) struct Origin {
    pub place: Source,
    pub key: String,
}

/// The source of a value, as messages name it.
#[derive(Clone, Debug)]
pub(crate) enum Source {
    /// A file, a line of it, or an argument.
    Text(String),
    /// The text `KEY=VALUE` of a `--set` option.
    Override(String),
}

impl std::fmt::Display for Source {
    fn fmt(&self, f: &mut std::fmt::Formatter) -> std::fmt::Result {
        match self {
            Self::Text(place) => write!(f, "{place}"),
            Self::Override(assignment) => write!(f, "--set {assignment}"),
        }
    }
}

impl Origin {
    /// A message in the form `place: key: message`.
    pub fn describe(&self, message: impl std::fmt::Display) -> String {
        let key = if self.key.is_empty() { String::new() } else { format!("{}: ", self.key) };
        format!("{}: {key}{message}", self.place)
    }

    pub fn error(&self, message: impl std::fmt::Display) -> Error {
        Error::Input(self.describe(message))
    }

    /// Prefixes an input error with this place and key. Any other error is returned as it is.
    pub fn blame(&self, error: Error) -> Error {
        if error.cause() == Cause::Input { self.error(error) } else { error }
    }

    /// Whether the value is in the file, where a key cannot be repeated, rather than in an override, where it can.
    pub fn is_in_file(&self) -> bool {
        matches!(self.place, Source::Text(_))
    }

    pub fn of_path(place: &Source, path: &[&str]) -> Self {
        Self {
            place: place.to_owned(),
            key: path.iter().map(|name| text::key(name)).collect::<Vec<_>>().join("."),
        }
    }

    fn child(&self, place: Source, name: &str) -> Self {
        let name = text::key(name);
        Self { place, key: if self.key.is_empty() { name } else { format!("{}.{name}", self.key) } }
    }
}

/// A value of the document, with its origin for error messages.
#[derive(Clone, Debug)]
pub(crate) struct Node {
    pub origin: Origin,
    pub value: Value,
}

#[derive(Clone, Debug)]
pub(crate) enum Value {
    Number(f64),
    Text(String),
    Flag(bool),
    List(Vec<Node>),
    Table(Vec<(String, Node)>),
}

/// A hint at the likely cause of a syntax error. `code` is the line without its comment.
fn syntax_hint(code: &str) -> String {
    let mut unquoted = code.split(['"', '\'']).step_by(2).flat_map(str::chars);
    match unquoted.find(|c| !c.is_ascii()) {
        Some(c) => format!(" (the line holds {c:?}, U+{:04X}, where only ASCII may stand)", u32::from(c)),
        None if code.contains(['/', '*', '^', '(']) && !code.contains('"') => {
            " (a formula needs quotes)".into()
        }
        None => String::new(),
    }
}

impl Node {
    /// Parses a whole file. `name` stands for it in messages.
    pub fn parse(name: &str, source: &str) -> Result<Self> {
        let breaks: Vec<usize> = source.match_indices('\n').map(|(offset, _)| offset).collect();
        let line = |offset: usize| breaks.partition_point(|&end| end < offset);
        let place = |offset: usize| Source::Text(format!("{name}, line {}", 1 + line(offset)));
        let table = DeTable::parse(source).map_err(|error| {
            let offset = error.span().map_or(0, |span| span.start);
            let shown: String = source
                .lines()
                .nth(line(offset))
                .unwrap_or_default()
                .chars()
                .filter(|c| !c.is_control())
                .take(100)
                .collect();
            let hint = syntax_hint(shown.split('#').next().unwrap_or_default());
            Error::Input(format!(
                "{}: TOML syntax error: {}{hint}\n    {shown}",
                place(offset),
                error.message().trim()
            ))
        })?;
        Self::convert(
            Origin { place: Source::Text(name.to_owned()), key: String::new() },
            DeValue::Table(table.into_inner()),
            &place,
        )
    }

    /// Parses an inline table that a program has made. Its messages have no line numbers.
    pub fn parse_inline(name: &str, source: &str) -> Result<Self> {
        let origin = Origin { place: Source::Text(name.to_owned()), key: String::new() };
        let value = DeValue::parse(source).map_err(|error| origin.error(error.message().trim()))?;
        Self::convert(origin.clone(), value.into_inner(), &|_| origin.place.clone())
    }

    /// Builds the tree of a TOML value. `place` turns a byte offset into the source that messages name.
    pub fn convert(origin: Origin, value: DeValue, place: &dyn Fn(usize) -> Source) -> Result<Self> {
        let number = |parsed: Option<f64>| {
            parsed.map(Value::Number).ok_or_else(|| origin.error("the number is out of range"))
        };
        let value = match value {
            DeValue::String(text) => Value::Text(text.into_owned()),
            DeValue::Integer(digits) => {
                number(i128::from_str_radix(digits.as_str(), digits.radix()).ok().map(|n| n as f64))?
            }
            DeValue::Float(digits) => number(digits.as_str().parse().ok())?,
            DeValue::Boolean(flag) => Value::Flag(flag),
            DeValue::Datetime(_) => return Err(origin.error("a date has no meaning here")),
            DeValue::Array(items) => {
                let item = |item: Spanned<DeValue>| {
                    Self::convert(
                        Origin { place: place(item.span().start), ..origin.clone() },
                        item.into_inner(),
                        place,
                    )
                };
                Value::List(items.into_iter().map(item).collect::<Result<_>>()?)
            }
            DeValue::Table(table) => {
                let mut entries: Vec<_> = table.into_iter().collect();
                entries.sort_by_key(|(key, _)| key.span().start);
                let entry = |(key, value): (Spanned<std::borrow::Cow<str>>, Spanned<DeValue>)| {
                    let origin = origin.child(place(key.span().start), key.get_ref());
                    Ok((key.into_inner().into_owned(), Self::convert(origin, value.into_inner(), place)?))
                };
                Value::Table(entries.into_iter().map(entry).collect::<Result<_>>()?)
            }
        };
        Ok(Self { origin, value })
    }

    /// The node at a path. Missing nodes along the path are inserted as empty tables.
    pub fn get_or_insert(&mut self, path: &[&str], place: &Source) -> Result<&mut Node> {
        path.iter().try_fold(self, |node, name| {
            let Value::Table(entries) = &mut node.value else {
                return Err(Error::Input(format!(
                    "{place}: `{}` is a value, and has no key `{name}`",
                    node.origin.key
                )));
            };
            let found = entries
                .iter()
                .position(|(known, _)| known == name)
                .or_else(|| entries.iter().position(|(known, _)| text::same_name(known, name)));
            let index = found.unwrap_or_else(|| {
                entries.push((
                    (*name).to_owned(),
                    Node {
                        origin: node.origin.child(place.to_owned(), name),
                        value: Value::Table(Vec::new()),
                    },
                ));
                entries.len() - 1
            });
            Ok(&mut entries[index].1)
        })
    }

    /// The node at a path, in any letter case.
    pub fn find(&self, path: &[&str]) -> Option<&Node> {
        path.iter().try_fold(self, |node, name| {
            node.entries().ok()?.iter().find(|(known, _)| text::same_name(known, name)).map(|(_, node)| node)
        })
    }

    /// A value from the command line. Messages quote it in place of a file and a line.
    pub fn argument(source: &str) -> Self {
        Self {
            origin: Origin { place: Source::Text(format!("`{source}`")), key: String::new() },
            value: Value::Text(source.to_owned()),
        }
    }

    /// Sets the value at a path, for the saved copy of a case. The tables along the path must have been validated.
    pub fn record(&mut self, path: &[&str], value: Value) {
        if let Ok(node) = self.get_or_insert(path, &Source::Text("default".into())) {
            node.value = value;
        }
    }

    /// The tree as a TOML file.
    pub fn to_toml(&self) -> String {
        let mut output = String::new();
        self.write_table("", &mut output);
        output
    }

    fn write_table(&self, header: &str, output: &mut String) {
        let Value::Table(entries) = &self.value else { return };
        let (tables, values): (Vec<_>, Vec<_>) =
            entries.iter().partition(|(_, node)| matches!(node.value, Value::Table(_)));
        if !header.is_empty() && !values.is_empty() {
            output.push_str(&format!("\n[{}]\n", &header[1..]));
        }
        values
            .iter()
            .for_each(|(name, node)| output.push_str(&format!("{} = {}\n", text::key(name), node.inline())));
        tables
            .iter()
            .for_each(|(name, node)| node.write_table(&format!("{header}.{}", text::key(name)), output));
    }

    fn inline(&self) -> String {
        match &self.value {
            Value::Number(value) if value.fract() == 0.0 && value.abs() < 1e15 => format!("{value}"),
            Value::Number(value) => format!("{value:?}"),
            Value::Text(text) => toml::Value::from(text.as_str()).to_string(),
            Value::Flag(flag) => flag.to_string(),
            Value::List(items) => {
                format!("[{}]", items.iter().map(Self::inline).collect::<Vec<_>>().join(", "))
            }
            Value::Table(_) => "{ ... }".into(),
        }
    }

    /// The error "expected `what`, but found" this value.
    pub fn expected(&self, what: &str) -> Error {
        self.origin.error(format!(
            "expected {what}, but found {}",
            self.inline().chars().take(60).collect::<String>()
        ))
    }

    pub fn entries(&self) -> Result<&[(String, Node)]> {
        if let Value::Table(entries) = &self.value {
            Ok(entries)
        } else {
            Err(self.expected("a table of keys"))
        }
    }

    /// The values of these keys in any letter case. Any other key is refused.
    pub fn keys<const N: usize>(&self, names: [&str; N]) -> Result<[Option<&Node>; N]> {
        let mut found = [None; N];
        for (name, node) in self.entries()? {
            let advice = || {
                suggest_unused(name, &names, |known| {
                    node.origin.is_in_file() && self.find(&[known]).is_some()
                })
            };
            let unknown = || node.origin.error(format!("unknown key `{name}`; {}", advice()));
            if found[names.iter().position(|known| text::same_name(known, name)).ok_or_else(unknown)?]
                .replace(node)
                .is_some()
            {
                return Err(node.origin.error("the key is given twice, in different letter case"));
            }
        }
        Ok(found)
    }

    /// Refuses a missing key of this table.
    pub fn require<'a>(&self, name: &str, node: Option<&'a Node>) -> Result<&'a Node> {
        node.ok_or_else(|| self.missing(name))
    }

    pub fn missing(&self, name: &str) -> Error {
        self.origin.child(self.origin.place.clone(), name).error("the key is missing")
    }

    pub fn list(&self) -> Result<&[Node]> {
        if let Value::List(items) = &self.value { Ok(items) } else { Err(self.expected("a list in [ ]")) }
    }

    /// A list with one entry for each axis.
    pub fn components(&self, dim: usize) -> Result<&[Node]> {
        match self.list()? {
            items if items.len() == dim => Ok(items),
            items => Err(self
                .origin
                .error(format!("expected {dim} components for a {dim}D mesh, but found {}", items.len()))),
        }
    }

    pub fn flag(&self) -> Result<bool> {
        match &self.value {
            Value::Flag(flag) => Ok(*flag),
            Value::Text(text) => {
                text.trim().to_lowercase().parse().map_err(|_| self.expected("true or false"))
            }
            _ => Err(self.expected("true or false")),
        }
    }

    /// A string, or a number that stands for a name.
    pub fn name(&self) -> Result<String> {
        match &self.value {
            Value::Text(text) => Ok(text.clone()),
            Value::Number(_) => Ok(self.inline()),
            _ => Err(self.expected("a name in quotes")),
        }
    }

    /// The index of this name among the valid ones, in any letter case.
    pub fn choice(&self, what: &str, valid: &[&str]) -> Result<usize> {
        let name = self.name()?;
        let unknown = || self.origin.error(format!("unknown {what} `{name}`; {}", suggest(&name, valid)));
        valid.iter().position(|known| text::same_name(known, &name)).ok_or_else(unknown)
    }
}
