//! Two-level overlapping Schwarz for the pressure (after Fischer, J. Comput. Phys. 133, 1997).
//!
//! A patch is an element and the nearest pressure nodes of its neighbours. It is solved by fast
//! diagonalisation, as if it were a box with the same mean lengths.

use super::coarse::{Coarse, CoarseSolver};
use super::line::{Line, eigenpairs, submatrix};
use crate::Result;
use crate::kernel::plain::split_index;
use crate::kernel::{LocalInverses, LocalModes, Restriction, multiply, zeros};
use crate::mesh::{GridPoint, Link, Mesh};
use crate::operator::Operators;
use crate::space::{Halo, Space, interleave};
use ndarray::Array2;
use rayon::prelude::*;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

/// The layers of nodes that a patch takes from each neighbour. A second layer costs more than it saves.
const OVERLAP: usize = 1;

/// A node's input and output are both scaled by this power of the number of patches that cover it.
/// On the cylinder mesh, the powers 0 and -1/2 take more iterations.
const WEIGHT_POWER: f64 = -0.35;

pub(super) struct Schwarz {
    patches: Restriction,
    halo: Halo,
    inverses: LocalInverses,
    pub coarse: Coarse,
    corners: Vec<f64>,
    /// With unequal densities, the factor of the patches' input and output at each node, with its halo. Else it is empty.
    scales: Vec<f64>,
    /// The input and the output with their halo. Empty if there is no halo.
    extended: [Vec<f64>; 2],
}

impl Schwarz {
    pub fn new(operators: &Operators, coarse: CoarseSolver) -> Result<Self> {
        let space = operators.space();
        let (dim, side) = (space.dim, space.gauss.len() + 2 * OVERLAP);
        let points = side.pow(dim as u32);
        let node = |k: usize| {
            let index = split_index(k % points, side);
            let index = [0, 1, 2].map(|a| if a < dim { index[a] as isize - OVERLAP as isize } else { 0 });
            patch_node(&space.mesh, (space.elements[k / points], index), space.gauss.len())
        };
        let nodes: Vec<Option<(u32, u32)>> =
            (0..space.elements.len() * points).into_par_iter().map(node).collect();
        // A missing node reads one of the element's own, and gets no weight.
        let wanted = nodes
            .iter()
            .enumerate()
            .map(|(k, node)| node.map_or((space.elements[k / points], 0), |(e, p)| (e as usize, p as usize)));
        let (halo, places) = Halo::new(space, wanted);
        let mut cover = vec![0.0; halo.len];
        nodes
            .iter()
            .zip(&places)
            .filter(|(node, _)| node.is_some())
            .for_each(|(_, &place)| cover[place as usize] += 1.0);
        halo.fold(&mut cover);
        halo.fill(&mut cover);
        cover.iter_mut().for_each(|count| *count = f64::powf(*count, WEIGHT_POWER));

        let mut inverses = LocalInverses::new(dim, side, space.forms.len());
        let mut known = HashMap::new();
        let fill = |(local, &element): (usize, &usize)| {
            let axes = (0..dim)
                .map(|a| axis_modes(operators, element, a, &mut known))
                .collect::<Result<Vec<_>>>()?;
            let weight = |k: usize| nodes[k].map_or(0.0, |_| cover[places[k] as usize]);
            inverses.set(local, &axes, (local * points..(local + 1) * points).map(weight));
            Ok(())
        };
        space.agree(space.elements.iter().enumerate().try_for_each(fill))?;
        let extended = [(); 2].map(|()| zeros(if space.is_split() { halo.len } else { 0 }));
        let patches = Restriction::new(halo.len, points, interleave(&places, points), space.pressure.threads);
        let (coarse, scales) =
            (Coarse::of_pressure(operators, coarse)?, zeros(operators.density().map_or(0, |_| halo.len)));
        Ok(Self { patches, halo, inverses, corners: coarse.corner_vector(), coarse, scales, extended })
    }

    /// Adapts it to a medium that has this density at the pressure's nodes.
    pub fn weigh(&mut self, space: &Space, density: &[f64]) -> Result<()> {
        space.pressure.update(&mut self.scales, |block, scales| {
            scales.iter_mut().zip(block.of(density)).for_each(|(scale, density)| *scale = density.sqrt())
        });
        self.halo.fill(&mut self.scales);
        let mean = |element: usize| {
            let masses = space.pressure_slots(element).map(|slot| (space.pressure_mass[slot], density[slot]));
            let [volume, integral] =
                masses.fold([0.0; 2], |[a, b], (mass, density)| [a + mass, b + mass / density]);
            integral / volume
        };
        self.coarse.factorize(space, Some(&Vec::from_iter((0..space.elements.len()).map(mean))), 0.0)
    }

    pub fn apply(&mut self, space: &Space, residual: &[f64], output: &mut [f64]) {
        if self.extended[0].is_empty() {
            self.coarse.apply(space, residual, &mut self.corners, output);
            return self.add_patches(residual, output);
        }
        let [mut input, mut sums] = std::mem::take(&mut self.extended);
        space.pressure.copy(residual, &mut input);
        self.halo.fill(&mut input);
        let (own, copies) = sums.split_at_mut(residual.len());
        self.coarse.apply(space, residual, &mut self.corners, own);
        copies.fill(0.0);
        self.add_patches(&input, &mut sums);
        self.halo.fold(&mut sums);
        space.pressure.copy(&sums, output);
        self.extended = [input, sums];
    }

    fn add_patches(&self, input: &[f64], output: &mut [f64]) {
        let (points, is_scaled) = (self.inverses.points(), !self.scales.is_empty());
        self.patches.assemble(output, [points; 3], |batch, [values, room, scales], scatter| {
            if is_scaled {
                self.patches.gather(batch, &self.scales, 0, scales);
                self.patches.gather_scaled(batch, input, 0, scales, values);
            } else {
                self.patches.gather(batch, input, 0, values);
            }
            self.inverses.apply(batch, 0.0, values, room);
            if is_scaled {
                multiply(scales, values);
            }
            scatter.add(0, values);
            []
        });
    }
}

/// The element and the pressure node at a place in an element's continued grid.
///
/// There is none past a boundary, nor past an edge or a vertex where the two ways round disagree.
fn patch_node(mesh: &Mesh, start: GridPoint, side: usize) -> Option<(u32, u32)> {
    let walk = |axes: [usize; 3]| {
        let mut at = start;
        while let Some(a) = axes.into_iter().find(|&a| !(0..side as isize).contains(&at.1[a])) {
            at = mesh.cross(at, 2 * a + usize::from(at.1[a] >= 0), side)?;
        }
        Some(at)
    };
    let has_one_way = start.1.iter().filter(|&i| !(0..side as isize).contains(i)).count() < 2;
    let (element, [i, j, k]) = walk([0, 1, 2]).filter(|&end| has_one_way || Some(end) == walk([2, 1, 0]))?;
    Some((element as u32, (i + side as isize * (j + side as isize * k)) as u32))
}

/// The lengths of an element's two neighbours along an axis, as thousandths of the logarithm of their ratio to its own.
pub(super) fn neighbour_ratios(mesh: &Mesh, element: usize, axis: usize) -> [Option<i32>; 2] {
    let own = mesh.length(element, axis);
    [0, 1].map(|end| match mesh.links(element)[2 * axis + end] {
        Link::Neighbour { element, face, .. } => {
            Some((1e3 * (mesh.length(element, usize::from(face) / 2) / own).ln()).round() as i32)
        }
        Link::Boundary(_) => None,
    })
}

/// The lengths of an element of length 1 and of those neighbours, in their order.
pub(super) fn row_of([before, after]: [Option<i32>; 2]) -> impl Iterator<Item = f64> + Clone {
    [before, Some(0), after].into_iter().flatten().map(|ratio| (1e-3 * f64::from(ratio)).exp())
}

/// The neighbours' ratios, and the fixed ends.
type Surroundings = ([Option<i32>; 2], [[bool; 2]; 2]);

/// The eigenvalues and eigenvectors of a patch along one axis. Nodes past a boundary get zero vectors.
fn axis_modes(
    operators: &Operators,
    element: usize,
    axis: usize,
    known: &mut HashMap<Surroundings, LocalModes>,
) -> Result<LocalModes> {
    let (mesh, inner) = (&operators.space().mesh, operators.space().gauss.len());
    let (own, ends) = (mesh.length(element, axis), [0, 1].map(|end| mesh.links(element)[2 * axis + end]));
    let ratios = neighbour_ratios(mesh, element, axis);
    let fixed = [false, true].map(|normal| operators.constraints.fixed_ends(ends, normal));
    let (values, vectors) = match known.entry((ratios, fixed)) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => {
            let lengths = row_of(ratios);
            let (line, len) =
                (Line::new(&operators.geometry, lengths.clone(), false), lengths.count() * inner);
            let [before, after] = ratios.map(|ratio| ratio.map_or(0, |_| OVERLAP));
            let first = ratios[0].map_or(0, |_| inner - OVERLAP);
            let window = first..first + before + inner + after;
            let [r, s] = [0, 1]
                .map(|along| submatrix(line.pressure_factor(along == 1, fixed[along]), len, window.clone()));
            let (mut values, found) = eigenpairs(s.view(), r.view())?;
            let mut vectors = Array2::zeros([inner + 2 * OVERLAP; 2]);
            vectors
                .slice_mut(ndarray::s![OVERLAP - before..OVERLAP + inner + after, ..window.len()])
                .assign(&found);
            values.resize(vectors.ncols(), values[values.len() - 1]);
            entry.insert((values, vectors))
        }
    };
    // Stretching a line by h divides S by h, and multiplies R by h.
    Ok((values.iter().map(|value| value / (own * own)).collect(), &*vectors / own.sqrt()))
}
