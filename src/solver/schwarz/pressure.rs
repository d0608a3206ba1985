//! Two-level overlapping Schwarz for the pressure (after Fischer, J. Comput. Phys. 133, 1997).
//!
//! A subdomain is an element and the nearest pressure nodes of its neighbours.

use super::{neighbour_ratios, relative_lengths};
use crate::Result;
use crate::kernel::plain::split_index;
use crate::kernel::{LocalInverses, LocalModes, Restriction, multiply, parallel_map, zeros};
use crate::mesh::{GridPoint, Mesh};
use crate::operator::Operators;
use crate::solver::coarse::{Coarse, CoarseSolver};
use crate::solver::fdm::{Line, eigenpairs, submatrix};
use crate::space::{Halo, Space, interleave};
use ndarray::Array2;
use std::collections::HashMap;
use std::collections::hash_map::Entry;

/// The layers of nodes that a subdomain takes from each neighbour. A second layer costs more than it saves.
const OVERLAP: usize = 1;

/// The local solves' input and output are both scaled by this power of a node's multiplicity: the number of subdomains
/// that contain it. On the cylinder mesh, the powers 0 and -1/2 take more iterations.
const WEIGHT_POWER: f64 = -0.35;

pub(crate) struct PressureSchwarz {
    subdomains: Restriction,
    halo: Halo,
    inverses: LocalInverses,
    pub coarse: Coarse,
    corners: Vec<f64>,
    /// `√ρ` at each node and halo node, which scales the local solves' input and output. Empty at constant density.
    scales: Vec<f64>,
    /// The input and the output with their halo. Empty if there is no halo.
    extended: [Vec<f64>; 2],
}

impl PressureSchwarz {
    pub fn new(operators: &Operators, coarse: CoarseSolver) -> Result<Self> {
        let space = operators.space();
        let (dim, side) = (space.dim, space.gauss.len() + 2 * OVERLAP);
        let points = side.pow(dim as u32);
        let node = |k: usize| {
            let index = split_index(k % points, side);
            let index = [0, 1, 2].map(|a| if a < dim { index[a] as isize - OVERLAP as isize } else { 0 });
            subdomain_node(&space.mesh, (space.elements[k / points], index), space.gauss.len())
        };
        let nodes: Vec<Option<(u32, u32)>> = parallel_map(space.elements.len() * points, node);
        // A subdomain node that does not exist reads the element's first node, with weight zero.
        let wanted = nodes
            .iter()
            .enumerate()
            .map(|(k, node)| node.map_or((space.elements[k / points], 0), |(e, p)| (e as usize, p as usize)));
        let (halo, places) = Halo::new(space, wanted);
        let mut multiplicity = vec![0.0; halo.len];
        nodes
            .iter()
            .zip(&places)
            .filter(|(node, _)| node.is_some())
            .for_each(|(_, &place)| multiplicity[place as usize] += 1.0);
        halo.fold(&mut multiplicity);
        halo.fill(&mut multiplicity);
        multiplicity.iter_mut().for_each(|count| *count = f64::powf(*count, WEIGHT_POWER));

        let mut inverses = LocalInverses::new(dim, side, space.forms.len());
        let mut cache = HashMap::new();
        let fill = |(local, &element): (usize, &usize)| {
            let axes = (0..dim)
                .map(|a| axis_modes(operators, element, a, &mut cache))
                .collect::<Result<Vec<_>>>()?;
            let weight = |k: usize| nodes[k].map_or(0.0, |_| multiplicity[places[k] as usize]);
            inverses.set(local, &axes, (local * points..(local + 1) * points).map(weight));
            Ok(())
        };
        space.agree(space.elements.iter().enumerate().try_for_each(fill))?;
        let extended = [(); 2].map(|()| zeros(if space.is_split() { halo.len } else { 0 }));
        let subdomains =
            Restriction::new(halo.len, points, interleave(&places, points), space.pressure.threads);
        let (coarse, scales) =
            (Coarse::of_pressure(operators, coarse)?, zeros(operators.density().map_or(0, |_| halo.len)));
        Ok(Self { subdomains, halo, inverses, corners: coarse.corner_vector(), coarse, scales, extended })
    }

    /// Scales the local solves, and factorises the coarse problem again, for this density at the pressure nodes.
    pub fn set_density(&mut self, space: &Space, density: &[f64]) -> Result<()> {
        space.pressure.update(
            &mut self.scales,
            #[inline(always)]
            |block, scales| {
                scales.iter_mut().zip(block.of(density)).for_each(|(scale, density)| *scale = density.sqrt())
            },
        );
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
            return self.add_local_solves(residual, output);
        }
        let [mut input, mut sums] = std::mem::take(&mut self.extended);
        space.pressure.copy(residual, &mut input);
        self.halo.fill(&mut input);
        let (own, copies) = sums.split_at_mut(residual.len());
        self.coarse.apply(space, residual, &mut self.corners, own);
        copies.fill(0.0);
        self.add_local_solves(&input, &mut sums);
        self.halo.fold(&mut sums);
        space.pressure.copy(&sums, output);
        self.extended = [input, sums];
    }

    fn add_local_solves(&self, input: &[f64], output: &mut [f64]) {
        let (points, is_scaled) = (self.inverses.points(), !self.scales.is_empty());
        self.subdomains.assemble(output, [points; 3], |batch, [values, work, scales], scatter| {
            if is_scaled {
                self.subdomains.gather(batch, &self.scales, 0, scales);
                self.subdomains.gather_scaled(batch, input, 0, scales, values);
            } else {
                self.subdomains.gather(batch, input, 0, values);
            }
            self.inverses.apply(batch, 0.0, values, work);
            if is_scaled {
                multiply(scales, values);
            }
            scatter.add(0, values);
            []
        });
    }
}

/// The element and the pressure node at an index of an element's grid, continued into its neighbours.
///
/// Returns `None` past a boundary, and past an edge or a vertex where the result depends on the order of the faces
/// crossed.
fn subdomain_node(mesh: &Mesh, start: GridPoint, side: usize) -> Option<(u32, u32)> {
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

/// The data that determine a 1D eigenproblem: the neighbours' length ratios, and the Dirichlet ends of the tangential
/// and the normal velocity.
type CacheKey = ([Option<i32>; 2], [[bool; 2]; 2]);

/// The eigenvalues and eigenvectors of a subdomain along one axis. Nodes past a boundary get zero vectors.
fn axis_modes(
    operators: &Operators,
    element: usize,
    axis: usize,
    cache: &mut HashMap<CacheKey, LocalModes>,
) -> Result<LocalModes> {
    let (mesh, inner) = (&operators.space().mesh, operators.space().gauss.len());
    let (own, ends) = (mesh.length(element, axis), [0, 1].map(|end| mesh.links(element)[2 * axis + end]));
    let ratios = neighbour_ratios(mesh, element, axis);
    let fixed = [false, true].map(|normal| operators.constraints.fixed_ends(ends, normal));
    let (values, vectors) = match cache.entry((ratios, fixed)) {
        Entry::Occupied(entry) => entry.into_mut(),
        Entry::Vacant(entry) => {
            let lengths = relative_lengths(ratios);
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
