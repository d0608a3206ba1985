//! Two-level Schwarz for a continuous field: an approximate inverse of `K + σM` for each component.

use super::subdomains::Subdomains;
use crate::Result;
use crate::kernel::{LANES, cleared, zeros};
use crate::mesh::{Link, Sampler};
use crate::operator::Geometry;
use crate::solver::coarse::{Coarse, CoarseSolver};
use crate::space::{Constraints, Nodes, Space};

/// The local solves alone do where `σh²` exceeds this in every subdomain, with `h` its shortest length.
const LOCAL_FROM: f64 = 10.0;

/// The scales of the local solves follow a coefficient down to this share of its greatest value in an element. Rougher
/// scales would add energy, so Jacobi makes up for what lies below.
const LEAST_SHARE: f64 = 0.03;

/// A face that fixes less than this share of a component's square leaves it free, and one that leaves less free fixes it.
const ALIGNED: f64 = 0.01;

pub(crate) struct FieldSchwarz {
    solver: CoarseSolver,
    /// Components with the same conditions share one.
    levels: Vec<Levels>,
    of_component: Vec<usize>,
    /// The σ that it is prepared for, and a floor on that, below which a problem could be nearly singular.
    shift: f64,
    least_shift: f64,
    /// The σ from which there is no coarse solve.
    local_from: f64,
    /// The factor of the coarse stiffness in each element of this rank. It is empty if that is 1.
    weights: Vec<f64>,
    /// The largest of them on any rank.
    heaviest: f64,
    /// With weights, the least coefficient that the scales follow at each node, and Jacobi's part.
    floors: Vec<f64>,
    remainder: Vec<f64>,
}

/// The local and the coarse problems for one set of Dirichlet faces.
struct Levels {
    /// For each face of each element of the mesh, whether it fixes the component in part, and whether wholly.
    fixed: Vec<[bool; 2]>,
    subdomains: Subdomains,
    /// The diagonal mass that the local solves invert as σ grows. It differs from `M` on elements that are no boxes.
    mass: Vec<f64>,
    /// The scales of the local solves' input and output, at each node and halo node.
    scales: Vec<f64>,
    /// The last two shifts with their coarse problems, the most recent first.
    coarse: Vec<(f64, Coarse)>,
}

impl FieldSchwarz {
    pub fn new(geometry: &Geometry, constraints: &Constraints, solver: CoarseSolver) -> Result<Self> {
        let (space, mut levels, mut of_component) = (&geometry.space, Vec::<Levels>::new(), Vec::new());
        let (stacks, [low, high]) = (space.stacks(), space.bounds());
        let reaches = (0..space.mesh.element_count()).map(|element| stacks.reach(&space.mesh, element));
        let shortest = reaches.flat_map(|own| own.into_iter().take(space.dim)).fold(f64::INFINITY, f64::min);
        for component in 0..constraints.layout.components {
            let fixed = fixed_faces(space, constraints, component);
            of_component.push(levels.iter().position(|known| known.fixed == fixed).unwrap_or(levels.len()));
            if of_component[component] == levels.len() {
                levels.push(Levels::new(geometry, fixed)?);
            }
        }
        let least_shift = 0.1 / crate::mesh::distance(low, high).powi(2);
        let local_from = LOCAL_FROM / shortest.powi(2);
        Ok(Self {
            solver,
            levels,
            of_component,
            shift: least_shift,
            least_shift,
            local_from,
            weights: Vec::new(),
            heaviest: 1.0,
            floors: Vec::new(),
            remainder: Vec::new(),
        })
    }

    /// Keeps the coarse solve at any σ, so that nothing is left to set up once the steps have grown.
    pub fn always_coarse(self) -> Self {
        Self { local_from: f64::INFINITY, ..self }
    }

    /// Takes the mean and the greatest coefficient in each element, before [`Self::prepare`]. The coarse problem rounds the
    /// means to powers of two, so that its factor can usually be reused.
    pub fn weigh(&mut self, space: &Space, coefficients: &[[f64; 2]]) {
        self.floors.resize(space.nodes(), 0.0);
        self.remainder.resize(space.nodes(), 0.0);
        // The floor at a node is the mean over its elements, which the remainder counts meanwhile.
        for (sums, is_count) in [(&mut self.floors, false), (&mut self.remainder, true)] {
            space.assemble_onto(sums, cleared, [space.element_nodes()], |batch, [terms], scatter| {
                let term = |&[_, most]: &[f64; 2]| if is_count { 1.0 } else { LEAST_SHARE * most };
                terms.fill(std::array::from_fn(|l| coefficients.get(batch * LANES + l).map_or(0.0, term)));
                scatter.add(0, terms);
                []
            });
        }
        self.floors.iter_mut().zip(&self.remainder).for_each(|(floor, count)| *floor /= count);
        let weights = Vec::from_iter(coefficients.iter().map(|[mean, _]| mean.log2().round().exp2()));
        if space.ranks.any(weights != self.weights) {
            self.levels.iter_mut().flat_map(|own| &mut own.coarse).for_each(|(shift, _)| *shift = f64::NAN);
            (self.heaviest, self.weights) = (space.largest(weights.iter().copied()), weights);
        }
    }

    /// Prepares for an operator that is near `K + σM`. `diagonals` gives the diagonals of `K` and of that operator at a node.
    ///
    /// The local solves are scaled so that they are exact where the mass dominates. Where the stiffness does, the scale
    /// tends to 1, since a rough one would add energy. The coarse problem's σ is rounded to a power of two, so that its
    /// factor can usually be reused.
    pub fn prepare(
        &mut self,
        geometry: &Geometry,
        shift: f64,
        diagonals: impl Fn(usize) -> [f64; 2] + Sync,
    ) -> Result<()> {
        self.shift = shift.max(self.least_shift);
        let (space, rounded) = (&geometry.space, self.shift.log2().round().exp2());
        let weights = Some(&self.weights[..]).filter(|own| !own.is_empty());
        let floors = &self.floors;
        let floored = |node: usize| {
            let [stiffness, whole] = diagonals(node);
            floors.get(node).map_or(whole, |floor| whole.max(floor * stiffness))
        };
        if !floors.is_empty() {
            space.scalar().update(&mut self.remainder, |block, remainder| {
                remainder
                    .iter_mut()
                    .zip(block.entries())
                    .for_each(|(y, node)| *y = diagonals(node)[1].recip() - floored(node).recip());
            });
        }
        for Levels { fixed, subdomains, mass, scales, coarse } in &mut self.levels {
            space.scalar().update(
                scales,
                #[inline(always)]
                |block, scales| {
                    for ((scale, mass), node) in scales.iter_mut().zip(block.of(mass)).zip(block.entries()) {
                        *scale = ((diagonals(node)[0] + shift * mass) / floored(node)).sqrt();
                    }
                },
            );
            subdomains.halo.fill(scales);
            if self.shift >= self.heaviest * self.local_from
                || coarse.first().is_some_and(|newest| newest.0 == rounded)
            {
                continue;
            }
            if coarse.len() < 2 {
                let is_dirichlet = |element: usize, face: usize| fixed[2 * space.dim * element + face][0];
                coarse.push((f64::NAN, Coarse::of_field(geometry, &is_dirichlet, self.solver)?));
            }
            coarse.rotate_right(1);
            if std::mem::replace(&mut coarse[0].0, f64::NAN) != rounded {
                coarse[0].1.factorize(space, weights, rounded)?;
            }
            coarse[0].0 = rounded;
        }
        Ok(())
    }

    /// Applies the preconditioner to any number of the field's components in a row. Fixed entries are left to the caller.
    pub fn apply(&mut self, space: &Space, residual: &[f64], output: &mut [f64]) {
        let pairs = residual.chunks(space.nodes()).zip(output.chunks_mut(space.nodes()));
        for ((residual, output), &own) in pairs.zip(self.of_component.iter().cycle()) {
            let Levels { subdomains, scales, coarse, .. } = &mut self.levels[own];
            match coarse.first_mut().filter(|_| self.shift < self.heaviest * self.local_from) {
                Some((_, coarse)) => coarse.solve_for_field(space, residual, output),
                None => space.scalar().clear(output),
            }
            space.add_contributions(output, |output| subdomains.add(self.shift, scales, residual, output));
            if !self.remainder.is_empty() {
                space.scalar().update(output, |block, piece| {
                    let terms = block.of(&self.remainder).iter().zip(block.of(residual));
                    piece.iter_mut().zip(terms).for_each(|(y, (part, r))| *y += part * r);
                });
            }
        }
    }
}

impl Levels {
    fn new(geometry: &Geometry, fixed: Vec<[bool; 2]>) -> Result<Self> {
        let space = &geometry.space;
        let fixes = |element: usize, face: usize| [fixed[2 * space.dim * element + face][1]; 2];
        let mut subdomains = Subdomains::new(geometry, Nodes::Velocity, &fixes)?;
        let thinnest =
            space.stacks().lengths.iter().flat_map(|own| &own[..space.dim]).fold(f64::MAX, |a, &b| a.min(b));
        let (shift, mut mass) = (1e12 / thinnest.powi(2), zeros(space.nodes()));
        space.add_contributions(&mut mass, |sums| subdomains.add(shift, &[], &space.mass, sums));
        // A Dirichlet node has no local solve.
        mass.iter_mut()
            .zip(&space.mass)
            .for_each(|(y, m)| *y = if shift * *y > 1e-3 { m / (shift * *y) } else { *m });
        Ok(Self { fixed, scales: zeros(subdomains.halo.len), subdomains, mass, coarse: Vec::new() })
    }
}

/// [`Levels::fixed`] for one component. A slip wall that lies along no axis fixes a part of several.
fn fixed_faces(space: &Space, constraints: &Constraints, component: usize) -> Vec<[bool; 2]> {
    let (mesh, shape) = (&space.mesh, [-1.0, 0.0, 1.0]);
    let sampler = Sampler::new(space.dim, &shape, &shape);
    let of_face = |(element, face): (usize, usize)| match mesh.links(element)[face] {
        Link::Boundary(boundary) if constraints.kinds[boundary].is_partial() => {
            let jacobians = sampler.jacobians(&mesh.element_points(element, &shape));
            let middle = crate::mesh::face_nodes(space.dim, 3, face).nth(jacobians.len() / 6).unwrap_or(0);
            let normal = crate::mesh::unit(jacobians[middle].cofactors[face / 2])[component].powi(2);
            let share = if constraints.kinds[boundary].fixes_normal { normal } else { 1.0 - normal };
            [share > ALIGNED, share > 1.0 - ALIGNED]
        }
        Link::Boundary(boundary) => [constraints.kinds[boundary].fixes_all(); 2],
        Link::Neighbour { .. } => [false; 2],
    };
    (0..mesh.element_count())
        .flat_map(|e| (0..2 * space.dim).map(move |face| (e, face)))
        .map(of_face)
        .collect()
}
