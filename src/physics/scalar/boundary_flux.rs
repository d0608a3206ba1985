//! What diffuses into the fluid through each boundary, from the residual of a scalar's equation at its fixed nodes.
//!
//! The fluxes then balance the discrete equation to the solver's tolerance, and converge faster than a normal derivative would.

use super::natural_conditions::NaturalNode;
use crate::kernel::{LANES, Sparse, dot};
use crate::operator::Viscous;
use crate::physics::field::Unknown;
use crate::space::{BoundaryKind, Face, GradientTerm, Space};
use std::collections::{BTreeMap, BTreeSet};

pub(super) struct BoundaryFluxes {
    dirichlet: Vec<DirichletBoundary>,
    /// Room for `κAT`, if the diffusivity varies.
    diffusion: Vec<f64>,
}

/// A boundary with a Dirichlet condition.
struct DirichletBoundary {
    boundary: usize,
    /// The test function `ψ`: at each node that this rank owns, the boundary's share of the node's Dirichlet area.
    test: Sparse,
    /// `Kψ` of this rank's elements, with the normal derivatives that tell the boundaries apart at the nodes that they share.
    stiffness: Sparse,
    /// Where the diffusivity varies, those normal derivatives alone: each term's shared node, its own node and its weight.
    corrections: Vec<(usize, usize, f64)>,
    /// The index of each Neumann or Robin node at which `ψ` is not zero, with the value of `ψ` there.
    natural_nodes: Vec<(usize, f64)>,
    /// `ψ·M(h/τ + s)` of the step that is being taken.
    load: f64,
    /// `ψ·N` of the step that is being taken.
    convection: f64,
}

/// The terms of `∂T/∂n` at one node of a face, times its area: the element's nodes with their weights.
fn normal_derivative<'a>(
    nodes: &'a [usize],
    face: &Face,
    place: usize,
    terms: &'a [GradientTerm],
) -> impl Iterator<Item = (usize, f64)> + 'a {
    let (_, normal) = face.points[place];
    terms.iter().map(move |term| (nodes[term.local], dot(&term.gradient, &normal)))
}

/// `∮ κ ∂T/∂n` on each boundary, for a state that obeys no equation.
pub(super) fn surface_integrals(operator: &Viscous, scalar: &[f64]) -> Vec<f64> {
    let space = operator.space();
    let mut sums = vec![0.0; space.mesh.boundaries().len()];
    for (face, terms) in space.face_gradient_terms(&space.mesh.boundaries_where(|_| true)) {
        let nodes = Vec::from_iter(space.restriction.element(face.element));
        for (place, terms) in terms.iter().enumerate() {
            let terms =
                normal_derivative(&nodes, &face, place, terms).map(|(node, weight)| weight * scalar[node]);
            sums[face.boundary] += operator.diffusivity_at(face.nodes[place]) * terms.sum::<f64>();
        }
    }
    space.sum_all(&mut sums);
    sums
}

/// Where two boundaries fix one node, each takes its own surface integral there, and they share the rest of the residual
/// by area. For each boundary, this returns the weights of what that adds to its share of the whole.
fn corrections(
    space: &Space,
    kinds: &[BoundaryKind],
    shares: &[Vec<(usize, f64)>],
) -> Vec<Vec<(usize, usize, f64)>> {
    let mut sharers: BTreeMap<usize, Vec<(usize, f64)>> = BTreeMap::new();
    for (boundary, shares) in shares.iter().enumerate() {
        for &(node, share) in shares.iter().filter(|&&(_, share)| share < 1.0 - 1e-12) {
            sharers.entry(node).or_default().push((boundary, share));
        }
    }
    let mut weights = vec![Vec::new(); kinds.len()];
    for (face, terms) in space.face_gradient_terms(
        &space.mesh.boundaries_where(|boundary| kinds[boundary].takes_data && !sharers.is_empty()),
    ) {
        let nodes = Vec::from_iter(space.restriction.element(face.element));
        for (place, node) in face.nodes.iter().enumerate() {
            for &(boundary, share) in sharers.get(node).into_iter().flatten() {
                let (part, terms) = (
                    f64::from(boundary == face.boundary) - share,
                    normal_derivative(&nodes, &face, place, &terms[place]),
                );
                weights[boundary].extend(terms.map(|(own, weight)| (*node, own, part * weight)));
            }
        }
    }
    weights
}

impl BoundaryFluxes {
    pub fn new(operator: &Viscous, kinds: &[BoundaryKind], natural_nodes: &[NaturalNode]) -> Self {
        let (geometry, space, owned) =
            (operator.geometry(), operator.space(), operator.space().velocity.owned);
        let mut whole = BTreeMap::<usize, f64>::new();
        for own in (0..kinds.len()).filter(|&k| kinds[k].takes_data).flat_map(|k| space.boundary_nodes(k)) {
            *whole.entry(own.node).or_default() += own.area;
        }
        let shares = |boundary: usize| match kinds[boundary].takes_data {
            true => space
                .boundary_nodes(boundary)
                .iter()
                .map(|own| (own.node, own.area / whole[&own.node]))
                .collect(),
            false => Vec::new(),
        };
        let shares = Vec::from_iter((0..kinds.len()).map(shares));
        let corrections = corrections(space, kinds, &shares);
        // The batches and the Neumann or Robin nodes at each Dirichlet node.
        let (mut batches, mut naturals) =
            (BTreeMap::<usize, Vec<usize>>::new(), BTreeMap::<usize, Vec<usize>>::new());
        let mut test = vec![0.0; space.nodes()];
        whole.keys().for_each(|&node| test[node] = 1.0);
        for element in 0..space.elements.len() {
            let nodes = space.restriction.element(element).filter(|&node| test[node] > 0.0);
            nodes.for_each(|node| batches.entry(node).or_default().push(element / LANES));
        }
        test.fill(0.0);
        natural_nodes
            .iter()
            .enumerate()
            .for_each(|(k, natural)| naturals.entry(natural.node).or_default().push(k));
        let part = |boundary: usize| {
            let (shares, mut stiffness) = (&shares[boundary], BTreeMap::<usize, f64>::new());
            let mut add = |node: usize, weight: f64| *stiffness.entry(node).or_default() += weight;
            shares.iter().for_each(|&(node, share)| test[node] = share);
            for &batch in BTreeSet::from_iter(shares.iter().flat_map(|(node, _)| &batches[node])) {
                geometry.visit_stiffness(&test, batch, &mut add);
            }
            shares.iter().for_each(|&(node, _)| test[node] = 0.0);
            corrections[boundary].iter().for_each(|&(_, node, weight)| add(node, weight));
            let counted = Vec::from_iter(shares.iter().copied().filter(|&(node, _)| node < owned));
            let natural = |&(node, share): &(usize, f64)| {
                naturals.get(&node).into_iter().flatten().map(move |&k| (k, share))
            };
            DirichletBoundary {
                boundary,
                natural_nodes: counted.iter().flat_map(natural).collect(),
                test: Sparse(counted),
                stiffness: Sparse(stiffness.into_iter().filter(|&(_, weight)| weight != 0.0).collect()),
                corrections: if operator.is_function() { corrections[boundary].clone() } else { Vec::new() },
                load: 0.0,
                convection: 0.0,
            }
        };
        Self {
            diffusion: vec![0.0; if operator.is_function() { space.nodes() } else { 0 }],
            dirichlet: (0..kinds.len()).filter(|&boundary| kinds[boundary].takes_data).map(part).collect(),
        }
    }

    /// Keeps the products of `ψ` with `M(h/τ + s) - Qⁿ N` and with `N`, before the solve overwrites the former.
    pub fn take_loads(&mut self, load: &[f64], convection: &[f64], last_multiplier: f64) {
        for part in &mut self.dirichlet {
            let [load, convection] = [load, convection].map(|form| part.test.dot(form));
            (part.load, part.convection) = (load + last_multiplier * convection, convection);
        }
    }

    /// This rank's share of each boundary's flux in the step that has just been corrected, with these `a/τ` and Q.
    pub fn measure(
        &mut self,
        (scalar, operator): (&Unknown, &Viscous),
        rate: f64,
        multiplier: f64,
        natural_nodes: &[NaturalNode],
        fluxes: &mut [f64],
    ) {
        let (space, level, origin) = (scalar.space(), scalar.combined(), scalar.origin());
        let inflow = |natural: &NaturalNode| natural.inflow(origin, level[natural.node]);
        fluxes.fill(0.0);
        for natural in natural_nodes.iter().filter(|natural| natural.node < space.velocity.owned) {
            fluxes[natural.boundary] += inflow(natural);
        }
        if !self.dirichlet.is_empty() {
            operator.apply_interior(level, &mut self.diffusion);
        }
        for DirichletBoundary {
            boundary,
            test,
            stiffness,
            corrections,
            natural_nodes: shared,
            load,
            convection,
        } in &self.dirichlet
        {
            let stored: f64 =
                test.0.iter().map(|&(node, share)| share * space.mass[node] * level[node]).sum();
            let through_others: f64 =
                shared.iter().map(|&(k, share)| share * inflow(&natural_nodes[k])).sum();
            let correction = |&(shared, node, weight): &(usize, usize, f64)| {
                operator.diffusivity_at(shared) * weight * level[node]
            };
            let diffused = match operator.is_function() {
                true => test.dot(&self.diffusion) + corrections.iter().map(correction).sum::<f64>(),
                false => scalar.diffusivity() * stiffness.dot(level),
            };
            fluxes[*boundary] = (rate * stored - load) + multiplier * convection + diffused - through_others;
        }
    }
}
