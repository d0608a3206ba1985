//! The cases and meshes that are built into the command.

use crate::suggest::suggest;
use crate::{Error, Result, text};

macro_rules! cases {
    ($($name:literal),*) => { &[$(($name, include_str!(concat!("../../experiments/cases/", $name, ".toml")))),*] };
}

/// Each case's name and text. The first line of the text describes it.
pub(crate) const CASES: &[(&str, &str)] = cases!(
    "lattice",
    "forced",
    "manufactured",
    "through",
    "kovasznay",
    "beltrami",
    "cavity",
    "channel",
    "cylinder",
    "pipe",
    "womersley",
    "backward-step",
    "taylor-green",
    "smagorinsky",
    "turbulent-channel",
    "ekman",
    "power-law",
    "couette",
    "blasius",
    "heated-cavity",
    "rayleigh-benard",
    "hartmann",
    "shercliff",
    "hunt",
    "orszag-tang",
    "magnetoconvection",
    "coupled",
    "drop",
    "spinodal",
    "bubble",
    "mixing"
);

const MESHES: &[(&str, &[u8])] = &[
    ("builtin:cylinder", include_bytes!("../../experiments/meshes/cylinder.msh")),
    ("builtin:disc", include_bytes!("../../experiments/meshes/disc.msh")),
    ("builtin:pipe", include_bytes!("../../experiments/meshes/pipe.msh")),
    ("builtin:plate", include_bytes!("../../experiments/meshes/plate.msh")),
];

fn find<T: Copy>(what: &str, name: &str, items: &[(&str, T)]) -> Result<T> {
    let unknown = || {
        Error::Input(format!(
            "unknown {what} `{name}`; {}",
            suggest(name, &items.iter().map(|item| item.0).collect::<Vec<_>>())
        ))
    };
    items.iter().find(|(known, _)| text::same_name(known, name)).map(|item| item.1).ok_or_else(unknown)
}

pub(crate) fn case(name: &str) -> Result<&'static str> {
    find("example", name, CASES)
}

/// The bytes of a built-in mesh, if the name asks for one.
pub(super) fn mesh(name: &str) -> Option<Result<&'static [u8]>> {
    name.to_lowercase().starts_with("builtin:").then(|| find("built-in mesh", name, MESHES))
}
