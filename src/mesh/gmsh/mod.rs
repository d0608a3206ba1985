//! Meshes from Gmsh files.

mod cells;
mod cursor;
mod faces;
mod kinds;
mod listed;
mod numbering;
mod periodic;
mod sections;

use super::{Link, Mesh, Placement};
use crate::{Error, Result, text};
use cells::{Cells, Selection};
use faces::Faces;
use std::path::Path;
use std::sync::Arc;

/// Reads Gmsh files of version 2.2 or 4.1, in ASCII or binary. `docs/meshes.md` has the details.
///
/// Unless told otherwise, it takes every cell, and joins the sides that the file's `$Periodic` section lists.
#[derive(Clone, Debug, Default)]
pub struct GmshReader {
    regions: Vec<String>,
    pairs: Vec<[String; 2]>,
    ignores_listed: bool,
}

/// What a refusal is about.
#[derive(Clone, Copy)]
pub(crate) enum Setting {
    File,
    Region,
    Periodic,
}

impl GmshReader {
    /// Takes the cells of this physical surface or volume, and of any other that is named, and no more.
    pub fn region(mut self, name: &str) -> Self {
        self.regions.push(name.to_owned());
        self
    }

    /// Joins two named sides, which must be translates of each other.
    pub fn periodic(mut self, sides: [&str; 2]) -> Self {
        self.pairs.push(sides.map(str::to_owned));
        self
    }

    /// Whether the sides in the file's `$Periodic` section are joined.
    pub fn periodic_from_file(self, joined: bool) -> Self {
        Self { ignores_listed: !joined, ..self }
    }

    /// Reads a file.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Mesh> {
        self.read_blaming(path.as_ref()).map_err(|(_, error)| error)
    }

    /// Reads the bytes of a file.
    pub fn parse(&self, bytes: &[u8]) -> Result<Mesh> {
        self.parse_blaming(bytes).map_err(|(_, error)| error)
    }

    pub(crate) fn read_blaming(&self, path: &Path) -> std::result::Result<Mesh, (Setting, Error)> {
        let bytes = std::fs::read(path).map_err(|error| {
            (Setting::File, Error::Mesh(format!("cannot read the mesh {}: {error}", path.display())))
        })?;
        self.parse_blaming(&bytes)
            .map_err(|(setting, error)| (setting, Error::Mesh(format!("{}: {error}", path.display()))))
    }

    pub(crate) fn parse_blaming(&self, bytes: &[u8]) -> std::result::Result<Mesh, (Setting, Error)> {
        let blame = |setting: Setting| move |error: Error| (setting, error);
        let is_binary = bytes[..bytes.len().min(64)].windows(3).any(|window| window == b"\0\0\0");
        let contents =
            match !is_binary && (text::wide_encoding(bytes).is_some() || !bytes.contains(&b'\n')) {
                true => sections::parse(text::decode(bytes).as_bytes()),
                false => sections::parse(bytes.strip_prefix(b"\xef\xbb\xbf").unwrap_or(bytes)),
            }
            .map_err(blame(Setting::File))?;
        let mut selection = Selection::all(&contents).map_err(blame(Setting::File))?;
        selection.keep(&self.regions).map_err(blame(Setting::Region))?;
        let cells = Cells::new(&selection).map_err(blame(Setting::File))?;
        let mut faces = Faces::new(&contents, &cells).map_err(blame(Setting::File))?;
        if !self.ignores_listed {
            faces.join_listed(&contents, selection.is_partial).map_err(blame(Setting::File))?;
        }
        let is_periodic_from_file = faces.outer.iter().any(|&face| faces.is_joined(face));
        for pair in &self.pairs {
            faces.join_named(pair).map_err(blame(Setting::Periodic))?;
        }
        let doubts = if contents.modern || self.ignores_listed { Vec::new() } else { faces.unlisted_twins() };

        let (links, mut names) = faces.finish();
        let boundary =
            |&face: &usize| if let Link::Boundary(boundary) = links[face] { Some(boundary) } else { None };
        names.maybe_periodic =
            doubts.iter().map(|(axis, faces)| (*axis, faces.iter().filter_map(boundary).collect())).collect();
        (names.regions, names.is_periodic_from_file) = (selection.regions(), is_periodic_from_file);
        let Cells { dim, order, points, .. } = cells;
        let placement = Arc::new(Placement::Cells { order, points });
        let mesh = Mesh {
            dim,
            placement,
            placement_in_file: None,
            map: None,
            links: links.into(),
            names: Arc::new(names),
        };
        mesh.validate(order).map_err(blame(Setting::File))?;
        Ok(mesh.by_arc_length())
    }
}

fn joining(pairs: &[[&str; 2]]) -> GmshReader {
    pairs.iter().copied().fold(GmshReader::default(), GmshReader::periodic)
}

impl Mesh {
    /// Reads a Gmsh file of version 2.2 or 4.1, in ASCII or binary. [`GmshReader`] has more options.
    ///
    /// It joins the sides that the file's `$Periodic` section lists, and each pair of names in `periodic`.
    pub fn read_gmsh(path: impl AsRef<Path>, periodic: &[[&str; 2]]) -> Result<Self> {
        joining(periodic).read(path)
    }

    /// As [`Self::read_gmsh`], from the bytes of a file.
    pub fn parse_gmsh(bytes: &[u8], periodic: &[[&str; 2]]) -> Result<Self> {
        joining(periodic).parse(bytes)
    }
}
