//! Tells the results that only some runs write from a user's files of the same names, by how they begin.

use super::files::{PROBES, PROFILES, SPECTRUM};
use crate::output::vtk;
use crate::text;
use std::io::Read;
use std::path::Path;

/// The first bytes of a file. One that cannot be read has none.
pub(super) fn beginning(path: &Path) -> Vec<u8> {
    let mut bytes = Vec::new();
    let _ = std::fs::File::open(path).and_then(|file| file.take(1 << 14).read_to_end(&mut bytes));
    bytes
}

/// Whether a run wrote this table of probes, spectrum, profiles, a wall or a line, its plot, or this field file.
pub(super) fn is_from_a_run(folder: &Path, name: &str) -> bool {
    let bytes = beginning(&folder.join(name));
    if let Some(stem) = name.strip_suffix(".png") {
        // Our plots have a resolution and then their pixels, with no text or colour profile between.
        let chunk = |at: usize, kind: &[u8]| bytes.get(at..at + 4) == Some(kind);
        return chunk(37, b"pHYs") && chunk(58, b"IDAT") && is_from_a_run(folder, &format!("{stem}.csv"));
    }
    let text = text::decode(&bytes);
    let header = text.lines().next().unwrap_or_default();
    match name {
        PROBES => ["x,y,u,v,p", "x,y,z,u,v,w,p"].iter().any(|start| header.starts_with(start)),
        _ if name == SPECTRUM[0] => header == "wave_number,energy",
        _ if name == PROFILES[0] => {
            ["u,v,p,", "u,v,w,p,"].iter().any(|fields| header.contains(fields))
                && [",uu,vv,uv", ",uu,vv,uv,ww,uw,vw"].iter().any(|end| header.ends_with(end))
        }
        _ if name.starts_with("wall_") && name.ends_with(".csv") => {
            header.starts_with("x,y,arc_length,nx,ny,pressure,")
        }
        _ if name.starts_with("line_") => {
            ["distance,x,y,u,v,p", "distance,x,y,z,u,v,w,p"].iter().any(|start| header.starts_with(start))
        }
        _ => vtk::begins_as_ours(&text),
    }
}
