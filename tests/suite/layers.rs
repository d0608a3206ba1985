//! The rules of `docs/architecture.md` on which folder may know of which.

use std::collections::BTreeMap;
use std::path::{Path, PathBuf};

fn root() -> &'static Path {
    Path::new(env!("CARGO_MANIFEST_DIR"))
}

fn read(path: impl AsRef<Path>) -> String {
    std::fs::read_to_string(root().join(path)).unwrap()
}

/// The Rust files of a module.
fn files(module: &str) -> Vec<PathBuf> {
    let (mut folders, mut files) = (vec![root().join("src").join(module)], Vec::new());
    files.extend(Some(folders[0].with_extension("rs")).filter(|file| file.exists()));
    while let Some(folder) = folders.pop() {
        for path in std::fs::read_dir(folder).into_iter().flatten().map(|entry| entry.unwrap().path()) {
            if path.is_dir() { folders.push(path) } else { files.push(path) }
        }
    }
    files
}

fn words(text: &str) -> impl Iterator<Item = &str> {
    text.split(|c: char| !c.is_alphanumeric() && c != '_').filter(|word| !word.is_empty())
}

/// The first name of each path that starts at the crate's root, in a file without its comments and its tests.
fn names_from_root(file: &Path) -> Vec<String> {
    let text = read(file);
    let code = text.split("#[cfg(test)]\nmod tests {").next().unwrap();
    let code = Vec::from_iter(code.lines().map(|line| line.split("//").next().unwrap())).join("\n");
    let first_names = |rest: &str| match rest.strip_prefix('{') {
        Some(list) => Vec::from_iter(
            list.split('}').next().unwrap().split(',').flat_map(|item| words(item).next()).map(String::from),
        ),
        None => Vec::from_iter(words(rest).next().map(String::from)),
    };
    code.split("crate::").skip(1).flat_map(first_names).collect()
}

#[test]
fn each_module_uses_only_those_above_it_in_the_manuals_table() {
    let manual = read("docs/architecture.md");
    let table = manual.split("| module | job |").nth(1).unwrap().split("\n\n").next().unwrap();
    let rows = table.lines().filter_map(|row| row.split('|').nth(1));
    let layers: BTreeMap<&str, usize> =
        rows.enumerate().flat_map(|(k, cell)| words(cell).map(move |name| (name, k))).collect();

    let lib = read("src/lib.rs");
    let declared = lib
        .lines()
        .filter_map(|line| line.trim_start_matches("pub ").strip_prefix("mod ")?.strip_suffix(';'));
    assert_eq!(std::collections::BTreeSet::from_iter(declared), layers.keys().copied().collect());
    // A name that the root exports belongs to the module that it comes from.
    let mut homes: BTreeMap<&str, &str> = layers.keys().map(|&module| (module, module)).collect();
    for statement in lib.split("\npub use ").skip(1).map(|rest| rest.split(';').next().unwrap()) {
        let module = words(statement).next().unwrap();
        homes.extend(words(statement.rsplit("::").next().unwrap()).map(|name| (name, module)));
    }

    let mut uses = 0;
    for (&module, &layer) in &layers {
        let is_test = |file: &PathBuf| {
            file.strip_prefix(root())
                .unwrap()
                .iter()
                .any(|part| ["tests.rs", "oracle"].map(Some).contains(&part.to_str()))
        };
        for file in files(module).into_iter().filter(|file| !is_test(file)) {
            for name in names_from_root(&file) {
                let Some(&other) = homes.get(&name[..]).and_then(|home| layers.get(home)) else { continue };
                assert!(other <= layer, "{} uses `{name}`, which lies below it in the table", file.display());
                uses += 1;
            }
        }
    }
    assert!(uses > 500, "only {uses} paths were found");
}

#[test]
fn time_stepping_names_no_kind_of_field() {
    let kinds = [
        "velocit",
        "pressure",
        "scalar",
        "magnet",
        "induction",
        "phase",
        "fluid",
        "viscos",
        "buoyan",
        "capillar",
        "tension",
    ];
    let files = files("time");
    assert!(files.len() > 10);
    for file in files {
        let text = read(&file).to_lowercase();
        assert_eq!(kinds.iter().find(|kind| text.contains(**kind)), None, "in {}", file.display());
    }
}
