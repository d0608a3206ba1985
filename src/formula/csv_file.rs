//! Two columns of numbers from a CSV file, as spreadsheets, instruments and scripts save it.

use super::DataTable;
use crate::suggest::suggest;
use crate::{Error, Result, text};
use std::path::Path;

/// The separators that are tried. Of two that fit alike, the later is taken. A space stands for any run of white space.
pub(crate) const SEPARATORS: [char; 5] = [' ', ',', '|', '\t', ';'];

/// What a case may say of a file. The rest is found from the file itself.
#[derive(Default)]
pub(crate) struct CsvOptions {
    pub separator: Option<char>,
    pub decimal: Option<char>,
    /// The columns of the argument and of the value: each a heading, or a number from 1.
    pub columns: Option<[String; 2]>,
}

/// A line of the file that has a cell with something in it.
struct Row {
    line: usize,
    cells: Vec<String>,
}

impl Row {
    fn cell(&self, column: usize) -> &str {
        self.cells.get(column).map_or("", String::as_str)
    }

    fn numeric_columns(&self) -> impl Iterator<Item = usize> {
        (0..self.cells.len()).filter(|&column| is_numeric(self.cell(column)))
    }

    fn filled_cells(&self) -> usize {
        self.cells.iter().filter(|cell| !cell.is_empty()).count()
    }

    fn is_data(&self) -> bool {
        self.numeric_columns().count() >= 2
    }
}

/// A number with this decimal mark. The other mark may stand between groups of three digits.
fn number(cell: &str, decimal: char) -> Option<f64> {
    let (cell, grouping) = (cell.replace('−', "-"), if decimal == '.' { ',' } else { '.' });
    let (whole, rest) = cell.split_at(cell.find([decimal, 'e', 'E', 'd', 'D']).unwrap_or(cell.len()));
    let groups =
        Vec::from_iter(whole.trim_start_matches(['+', '-']).split([grouping, '\u{a0}', '\u{202f}', '\'']));
    let is_grouped = (1..=3).contains(&groups[0].len())
        && !groups[0].starts_with('0')
        && groups[1..].iter().all(|group| group.len() == 3);
    if (groups.len() > 1 && !is_grouped) || rest.contains(grouping) || cell.ends_with(',') {
        return None;
    }
    let sign = &whole[..whole.len() - whole.trim_start_matches(['+', '-']).len()];
    let plain = format!("{sign}{}{}", groups.concat(), rest.replace(decimal, ".").replace(['d', 'D'], "e"));
    plain.parse().ok().filter(|_| plain.contains(|c: char| c.is_ascii_digit()))
}

fn is_numeric(cell: &str) -> bool {
    number(cell, '.').or_else(|| number(cell, ',')).is_some()
}

/// The rows of a text, without the empty ones. A comment keeps its cells, since it may hold the headings.
fn rows(text: &str, separator: char) -> Vec<Row> {
    let cells = |line: &str| -> Vec<String> {
        let unquoted = |cell: &str| cell.trim().trim_matches('"').trim().to_owned();
        if separator == ' ' {
            return line.split([' ', '\t']).filter(|cell| !cell.is_empty()).map(unquoted).collect();
        }
        if !line.contains('"') {
            return line.split(separator).map(unquoted).collect();
        }
        let mut reader = csv::ReaderBuilder::new()
            .has_headers(false)
            .delimiter(separator as u8)
            .from_reader(line.as_bytes());
        reader.records().flatten().next().map_or(Vec::new(), |record| record.iter().map(unquoted).collect())
    };
    let rows = text.lines().zip(1..).map(|(text, line)| Row { line, cells: cells(text) });
    rows.filter(|row| row.cells.iter().any(|cell| !cell.is_empty())).collect()
}

/// The separator that gives the most rows of data, and then the most rows of nothing but numbers.
fn find_separator(text: &str) -> char {
    let score = |&separator: &char| {
        let data = Vec::from_iter(rows(text, separator).into_iter().filter(Row::is_data));
        let is_whole = |row: &&Row| row.cells.iter().all(|cell| cell.is_empty() || is_numeric(cell));
        (data.len(), data.iter().filter(is_whole).count())
    };
    SEPARATORS.into_iter().max_by_key(score).unwrap_or(',')
}

/// The decimal mark of these cells, each with its line. The error says why they do not show it.
fn find_decimal(cells: &[(usize, &str)]) -> std::result::Result<char, String> {
    let needs = |mark: char, other: char| {
        cells.iter().find(|(_, cell)| number(cell, mark).is_some() && number(cell, other).is_none())
    };
    let with = |mark: char| cells.iter().find(|(_, cell)| cell.contains(mark) && is_numeric(cell));
    let has_both = cells.iter().any(|(_, cell)| cell.contains('.') && cell.contains(',') && is_numeric(cell));
    match (needs('.', ','), needs(',', '.'), with('.'), with(',')) {
        (.., None) => Ok('.'),
        (None, Some(_), None, _) => Ok(','),
        (Some(_), None, ..) if has_both => Ok('.'),
        (None, Some(_), ..) if has_both => Ok(','),
        (.., Some((first, point)), Some((second, comma))) => Err(format!(
            "line {first} has a point, in `{point}`, and line {second} a comma, in `{comma}`, so the decimal mark is \
             ambiguous; save the file with one mark, or set `decimal` if the other only groups thousands"
        )),
        (.., Some((line, cell))) => Err(format!(
            "line {line}: the comma in `{cell}` may be a decimal mark or may group thousands; set decimal = \",\" for the \
             first, or decimal = \".\" for the second"
        )),
    }
}

/// The columns of the argument and of the value. `headings` are the rows before the data.
fn find_columns(
    options: &CsvOptions,
    separator: char,
    headings: &[Row],
    data: &[&Row],
) -> std::result::Result<[usize; 2], String> {
    let numeric = std::collections::BTreeSet::from_iter(data.iter().flat_map(|row| row.numeric_columns()));
    let Some(given) = &options.columns else {
        return <[usize; 2]>::try_from(Vec::from_iter(numeric.iter().copied())).map_err(|all| {
            let named =
                headings.iter().rfind(|row| all.iter().skip(1).all(|&column| !row.cell(column).is_empty()));
            let names = named.map_or(String::new(), |row| format!(" ({})", row.cells.join(", ")));
            let may_be_decimal = separator == ','
                && all.len() <= 4
                && named.is_none()
                && data.iter().all(|row| row.cells.iter().all(|cell| !cell.contains(['.', ','])));
            let cause = match may_be_decimal {
                true => "; if some commas are decimal marks, save the file with `;` between its columns",
                false => "",
            };
            let count = all.len();
            format!("it has {count} columns of numbers{names}; choose two, as in columns = [1, 2]{cause}")
        });
    };
    let find = |name: &String| {
        if let Ok(place) = name.parse::<usize>() {
            return place.checked_sub(1).filter(|column| numeric.contains(column)).ok_or_else(|| {
                let all = Vec::from_iter(numeric.iter().map(|column| (column + 1).to_string()));
                format!(
                    "column {place} has no numbers; counted from 1, those that have are {}",
                    all.join(", ")
                )
            });
        }
        let places =
            |row: &Row| Vec::from_iter((0..row.cells.len()).filter(|&k| text::same_name(row.cell(k), name)));
        match headings.iter().rev().map(places).find(|places| !places.is_empty()).as_deref() {
            Some(&[column]) => Ok(column),
            Some(_) => Err(format!("several columns are headed `{name}`; give their numbers")),
            None if headings.is_empty() => {
                Err(format!("it has no headings, so no column `{name}`; give its number"))
            }
            None => {
                let known = Vec::from_iter(headings.iter().flat_map(|row| &row.cells).map(String::as_str));
                Err(format!("no column is headed `{name}`; {}", suggest(name, &known)))
            }
        }
    };
    Ok([find(&given[0])?, find(&given[1])?])
}

/// The text of a line that is a comment. A spreadsheet's error value, such as `#N/A` or `#DIV/0!`, starts none.
fn comment(line: &str) -> Option<String> {
    let text = line.trim_start().strip_prefix(['#', '%'])?;
    let (word, rest) = text.split_once(SEPARATORS).unwrap_or((text, ""));
    let is_error = ["N/A", "N/D", "N/B", "NV"].contains(&word)
        || (word.starts_with(|c: char| c.is_uppercase() || c == '¡')
            && word.ends_with(['!', '?'])
            && !word.contains(char::is_lowercase));
    (!(is_error && rest.contains(char::is_numeric))).then(|| text.to_owned())
}

/// The pairs of numbers in a text, each with its line.
fn parse(text: &str, options: &CsvOptions) -> std::result::Result<Vec<(usize, [f64; 2])>, String> {
    // Comments are blanked in one copy, and lose their mark in the other.
    let lines = |of_comment: fn(String) -> String| {
        String::from_iter(text.lines().map(|line| comment(line).map_or(line.to_owned(), of_comment) + "\n"))
    };
    let plain = lines(|_| String::new());
    let separator = options.separator.unwrap_or_else(|| find_separator(&plain));
    let all = rows(&plain, separator);
    let has_numbers = |row: &&Row| row.numeric_columns().next().is_some();
    let is_complete = |row: &&Row| row.is_data() && 2 * row.numeric_columns().count() >= row.filled_cells();
    // A title may have numbers among its words, so the data start with a row that has the numeric columns of the next.
    let starts = |&k: &usize| {
        let next = all.get(k + 1).filter(|next| next.is_data());
        is_complete(&&all[k])
            || (all[k].is_data()
                && next.is_some_and(|next| next.numeric_columns().eq(all[k].numeric_columns())))
    };
    let first = (0..all.len()).find(starts).ok_or("no line has two numbers")?;
    let last = all.iter().rposition(|row| has_numbers(&row)).unwrap_or(first);
    let mut headings = rows(&lines(|own| own), separator);
    headings.retain(|row| row.line < all[first].line);
    let columns = find_columns(
        options,
        separator,
        &headings,
        &Vec::from_iter(all[first..=last].iter().filter(|row| row.is_data())),
    )?;

    // A line just above with figures for its argument is a broken row of data, and no title. So is one with figures for
    // its value, unless it has more cells than a row of data.
    let has_figures = |cell: &str| {
        is_numeric(cell) || (cell.contains(char::is_numeric) && !cell.contains(char::is_alphabetic))
    };
    let is_broken = |row: &&Row| {
        row.cells.len() > columns[1].max(columns[0])
            && (has_figures(row.cell(columns[0]))
                || (has_figures(row.cell(columns[1])) && row.filled_cells() <= all[first].filled_cells()))
    };
    let data = &all[first - all[..first].iter().rev().take_while(is_broken).count()..=last];
    let cells =
        Vec::from_iter(data.iter().flat_map(|row| columns.map(|column| (row.line, row.cell(column)))));
    let decimal = options.decimal.map_or_else(|| find_decimal(&cells), Ok)?;
    let value = |row: &Row, column: usize| {
        number(row.cell(column), decimal).ok_or_else(|| {
            let found = match row.cell(column) {
                "" => "is empty".into(),
                cell => format!("holds `{}`, which is no number", cell.chars().take(40).collect::<String>()),
            };
            format!(
                "line {}: column {} {found}; mend the line, or start it with `# ` to leave it out",
                row.line,
                column + 1
            )
        })
    };
    data.iter().map(|row| Ok((row.line, [value(row, columns[0])?, value(row, columns[1])?]))).collect()
}

pub(crate) fn read(path: &Path, options: &CsvOptions) -> Result<DataTable> {
    let name = path.display();
    let bytes = std::fs::read(path).map_err(|error| Error::Input(format!("cannot read {name}: {error}")))?;
    if bytes.starts_with(b"PK\x03\x04") || bytes.starts_with(b"\xd0\xcf\x11\xe0") {
        return Err(Error::Input(format!("{name} is a workbook or an archive; save its table as CSV")));
    }
    let (lines, rows): (Vec<_>, Vec<_>) = parse(&text::decode(&bytes), options)
        .map_err(|fault| Error::Input(format!("{name}: {fault}")))?
        .into_iter()
        .unzip();
    DataTable::of_rows(&rows, |row| format!("line {}", lines[row])).map_err(|error| {
        let is_swapped = rows.len() > 2 && rows.windows(2).all(|two| two[0][1] < two[1][1]);
        let hint =
            if is_swapped { "; if the other column holds the arguments, say so with `columns`" } else { "" };
        Error::Input(format!("{name}: {error}{hint}"))
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    fn pairs(text: &str, options: &CsvOptions) -> std::result::Result<Vec<[f64; 2]>, String> {
        parse(text, options).map(|rows| rows.into_iter().map(|(_, pair)| pair).collect())
    }

    #[test]
    fn files_are_read_as_people_save_them() {
        for text in [
            "0,1.5\n0.5,-2000",
            "t, q\n0, 1.5\n\n0.5, -2e3\n",
            "Pump 3, run of 2026\n,,\nt,q,\n0,1.5,\n,,\n0.5,-2000,\nEnd of data",
            "sep=;\nZeit;Strom\ns;l/s\n0;1,5\n0,5;−2000\n;\n",
            "0\t1,5\n0,5\t-2E+03",
            "Run 3 of 12 on the pump\n  0   1,5\n 0,5  -2,0D3",
            "\"t\",\"q\"\n\"0\",\"1,5\"\n\"0,5\",\"-2.000,0\"",
            "0,1.5\n0.5,\"-2,000.00\"",
            "#T Q\n0 1.5\n# 0.2 7\n# #N/A 7\n.5 -2000.",
            ";t;q;note\n;0;1,5;start\n;0,5;-2\u{a0}000;",
            "0|1.5\n0.5|-2000",
        ] {
            assert_eq!(pairs(text, &CsvOptions::default()), Ok(vec![[0.0, 1.5], [0.5, -2000.0]]), "{text}");
        }
        let options =
            CsvOptions { columns: Some(["T".into(), "1".into()]), decimal: Some(','), separator: None };
        assert_eq!(pairs("# a;b;t\n1,250;2;3\n4;5;6", &options), Ok(vec![[3.0, 1.25], [6.0, 4.0]]));
    }

    #[test]
    fn an_ambiguous_or_broken_file_is_refused_with_the_cause() {
        for (text, cause) in [
            ("0,5,1,5\n1,0,2,5", "if some commas are decimal marks"),
            ("t,p,q\n0,1,2\n1,2,3", "3 columns of numbers (t, p, q)"),
            ("1;1,250\n2;2,500", "line 1: the comma in `1,250` may be a decimal mark"),
            ("0;1,5\n0.5;2", "line 2 has a point"),
            ("0,1\n1,\n2,3", "line 2: column 2 is empty"),
            ("t,q\n0,\n1,2\n2,3", "line 2: column 2 is empty"),
            ("t,q\nn/a,1\n1,2\n2,3", "line 2: column 1 holds `n/a`"),
            ("t,q\n０,１\n1,2\n2,3", "line 2: column 1 holds `０`"),
            ("t,q\n#DIV/0!,1\n1,2\n2,3", "line 2: column 1 holds `#DIV/0!`"),
            ("0;1\n#N/A;2\n2;3", "line 2: column 1 holds `#N/A`"),
            ("0,1\n1,NaN\n2,3", "line 2: column 2 holds `NaN`"),
            ("0,1\n1,2\nmean,1.5", "line 3: column 1 holds `mean`"),
            ("1\n2\n3", "no line has two numbers"),
        ] {
            let fault = pairs(text, &CsvOptions::default()).unwrap_err();
            assert!(fault.contains(cause), "{text}: {fault}");
        }
    }
}
