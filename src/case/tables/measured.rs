//! The `[tables.NAME]` tables, each of which makes a function from two columns of a file.

use crate::case::document::{Node, Origin, Value};
use crate::formula::csv_file::{self, CsvOptions, SEPARATORS};
use crate::formula::{DataTable, is_function};
use crate::monitors::TableSpan;
use crate::{Result, text};
use std::path::{Path, PathBuf};
use std::sync::Arc;

/// The share of its range by which the two ends of a periodic table may differ without a warning.
const MISMATCH: f64 = 0.01;

#[derive(Clone)]
pub(crate) struct Measured {
    pub name: String,
    pub table: Arc<DataTable>,
    /// The absolute path of its file.
    pub path: PathBuf,
    /// Its span, if a run warns of an argument outside that.
    pub span: Option<TableSpan>,
    pub warning: Option<String>,
}

fn read_options([columns, separator, decimal]: [Option<&Node>; 3]) -> Result<CsvOptions> {
    let columns = columns.map(|node| match node.list() {
        Ok([argument, value]) => Ok([argument.name()?, value.name()?]),
        _ => Err(node.expected("two headings, or two numbers from 1, such as [1, 2]")),
    });
    let mark = |node: Option<&Node>, valid: &[char]| {
        let find = |node: &Node| {
            let found = node.name()?;
            let error =
                || node.expected(&format!("one of {:?}", Vec::from_iter(valid.iter().map(char::to_string))));
            valid.iter().copied().find(|own| own.to_string() == found).ok_or_else(error)
        };
        node.map(find).transpose()
    };
    Ok(CsvOptions {
        columns: columns.transpose()?,
        separator: mark(separator, &SEPARATORS)?,
        decimal: mark(decimal, &['.', ','])?,
    })
}

fn check_name(name: &str, origin: &Origin, earlier: &[Measured]) -> Result<()> {
    Err(origin.error(if !text::is_identifier(name) {
        "a table's name is made of letters, digits and `_`, and starts with a letter".into()
    } else if is_function(name) || earlier.iter().any(|other| text::same_name(&other.name, name)) {
        format!("`{name}` is a function already; give the table another name")
    } else {
        return Ok(());
    }))
}

fn read_one(name: &str, node: &Node, folder: &Path) -> Result<Measured> {
    node.entries()
        .map_err(|_| node.expected("a table of its own, such as [tables.pulse] with file = \"pulse.csv\""))?;
    let [file, periodic, period, interpolation, outside, options @ ..] = node.keys([
        "file",
        "periodic",
        "period",
        "interpolation",
        "outside",
        "columns",
        "separator",
        "decimal",
    ])?;
    let file = node.require("file", file)?;
    let path = folder.join(file.name()?);
    let mut table =
        csv_file::read(&path, &read_options(options)?).map_err(|error| file.origin.blame(error))?;

    let is_periodic = periodic.map_or(Ok(period.is_some()), Node::flag)?;
    let length = match period {
        Some(node) if !is_periodic => {
            return Err(node.origin.error("the table is not periodic; leave the key out"));
        }
        Some(Node { value: Value::Number(length), .. }) => Some(*length),
        Some(node) => return Err(node.expected("a plain number")),
        None => None,
    };
    if let Some(node) = outside.filter(|_| is_periodic) {
        return Err(node.origin.error("a periodic table has no outside; leave the key out"));
    }
    let mut warning = None;
    if is_periodic {
        table = table.periodic(length).map_err(|error| period.unwrap_or(node).origin.blame(error))?;
        warning = (length.is_none() && table.mismatch_of_ends() > MISMATCH).then(|| {
            let [first, last] = table.span();
            node.origin.describe(format!(
                "the last value differs from the first, so the function jumps once in each period of {}; if the file \
                 ends a row before the period does, give `period`",
                text::number(last - first)
            ))
        });
    }
    if interpolation.map_or(Ok(0), |node| node.choice("interpolation", &["linear", "cubic"]))? == 1 {
        table = table.cubic();
    }
    let warns = outside.map_or(Ok(0), |node| node.choice("choice", &["warn", "hold"]))? == 0 && !is_periodic;
    Ok(Measured {
        name: name.to_owned(),
        span: warns.then(|| TableSpan { name: name.to_owned(), span: table.span() }),
        table: table.into(),
        path: std::path::absolute(&path).unwrap_or(path),
        warning,
    })
}

/// Reads each file, whose path is relative to this folder.
pub(crate) fn read(tables: &[(String, Node)], folder: &Path) -> Result<Vec<Measured>> {
    let mut all = Vec::new();
    for (name, node) in tables {
        check_name(name, &node.origin, &all)?;
        all.push(read_one(name, node, folder)?);
    }
    Ok(all)
}
