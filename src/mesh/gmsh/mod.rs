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
/// By default it takes every cell, and makes the sides in the file's `$Periodic` section periodic. The physical groups
/// of the faces name the boundaries.
///
/// ```no_run
/// use pdrlm::GmshReader;
///
/// let mesh = GmshReader::default().region("fluid").periodic(["left", "right"]).read("channel.msh")?;
/// println!("{} elements, with the boundaries {:?}", mesh.element_count(), mesh.boundaries());
/// # Ok::<(), pdrlm::Error>(())
/// ```
#[doc(alias = "msh", alias = "unstructured", alias = "import")]
#[derive(Clone, Debug, Default)]
pub struct GmshReader {
    regions: Vec<String>,
    pairs: Vec<[String; 2]>,
    ignores_listed: bool,
}

/// The setting that caused an error, so that a case file's message can point to its key.
#[derive(Clone, Copy)]
pub(crate) enum Setting {
    File,
    Region,
    Periodic,
}

impl GmshReader {
    /// Keeps only the cells of this physical surface or volume. Further calls add further regions.
    #[doc(alias = "physical group", alias = "subdomain")]
    pub fn region(mut self, name: &str) -> Self {
        self.regions.push(name.to_owned());
        self
    }

    /// Makes two named sides a periodic pair. They must be translates of each other.
    pub fn periodic(mut self, sides: [&str; 2]) -> Self {
        self.pairs.push(sides.map(str::to_owned));
        self
    }

    /// Sets whether the sides in the file's `$Periodic` section are made periodic. The default is `true`.
    pub fn periodic_from_file(self, joined: bool) -> Self {
        Self { ignores_listed: !joined, ..self }
    }

    /// Reads the mesh in a `.msh` file, and checks that it is conforming and not tangled.
    pub fn read(&self, path: impl AsRef<Path>) -> Result<Mesh> {
        self.read_blaming(path.as_ref()).map_err(|(_, error)| error)
    }

    /// As [`Self::read`], from the bytes of a file.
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
        let maybe_periodic =
            if contents.is_v41 || self.ignores_listed { Vec::new() } else { faces.unlisted_periodic_sides() };

        let (links, mut names) = faces.finish();
        let boundary =
            |&face: &usize| if let Link::Boundary(boundary) = links[face] { Some(boundary) } else { None };
        names.maybe_periodic = maybe_periodic
            .iter()
            .map(|(axis, faces)| (*axis, faces.iter().filter_map(boundary).collect()))
            .collect();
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
    /// The sides in the file's `$Periodic` section become periodic, and so does each pair of names in `periodic`.
    pub fn read_gmsh(path: impl AsRef<Path>, periodic: &[[&str; 2]]) -> Result<Self> {
        joining(periodic).read(path)
    }

    /// As [`Self::read_gmsh`], from the bytes of a file.
    pub fn parse_gmsh(bytes: &[u8], periodic: &[[&str; 2]]) -> Result<Self> {
        joining(periodic).parse(bytes)
    }
}
