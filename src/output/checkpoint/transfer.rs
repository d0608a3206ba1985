//! Interpolates a checkpoint's newest level to another mesh of the same domain.

use super::header::{Entry, LANDMARKS, OFFSETS};
use super::{Checkpoint, Vectors};
use crate::Point;
use crate::basis::{Rule, interpolation};
use crate::kernel::{plain, share, zeros};
use crate::mesh::{Sampler, distance, format_point, locate};
use crate::space::{Nodes, Space};
use rayon::prelude::*;
use std::io;

/// Two meshes of a curved domain differ along its boundary. A point may lie outside by this share of an element.
const MAX_OUTSIDE: f64 = 0.1;

/// Past an element, its polynomials are followed up to this reference coordinate.
const FURTHEST: f64 = 1.01;

/// The elements of a mesh, each by its positions on the tensor grid of some nodes.
struct Shapes {
    dim: usize,
    nodes: Vec<f64>,
    elements: Vec<Vec<Point>>,
}

/// Where a point lies among some elements.
#[derive(Clone, Copy)]
struct Location {
    element: usize,
    reference: Point,
    /// How far the point is from the element, if it lies in none.
    gap: f64,
}

impl Shapes {
    /// The location of each point, or the first point that lies too far outside.
    fn locations(&self, points: &[Point]) -> Result<Vec<Location>, Point> {
        let reach = |reference: &Point| reference.iter().fold(0.0, |reach, x| x.abs().max(reach));
        let nearest = |(&point, found): (&Point, Vec<(usize, Point)>)| {
            let location = |(element, reference): (usize, Point)| {
                let (shape, held) = (&self.elements[element], reference.map(|x| x.clamp(-1.0, 1.0)));
                let at_edge = || Sampler::per_axis(&self.nodes, held[..self.dim].chunks(1)).points(shape)[0];
                let gap = if reach(&reference) > 1.0 + 1e-6 { distance(at_edge(), point) } else { 0.0 };
                let reference = reference.map(|x| x.clamp(-FURTHEST, FURTHEST));
                (gap <= MAX_OUTSIDE * distance(shape[0], shape[shape.len() - 1])).then_some(Location {
                    element,
                    reference,
                    gap,
                })
            };
            match found.iter().find(|(_, reference)| reach(reference) <= 1.0 + 1e-9) {
                Some(&inside) => location(inside),
                None => found.into_iter().filter_map(location).min_by(|a, b| a.gap.total_cmp(&b.gap)),
            }
            .ok_or(point)
        };
        let of_chunk = |points: &[Point]| {
            let found =
                locate((self.dim, &self.nodes), self.elements.iter().cloned().enumerate(), points, 1.0);
            Vec::from_iter(points.iter().zip(found).map(nearest))
        };
        let locations: Vec<_> = points.par_chunks(1 << 16).map(of_chunk).collect();
        locations.into_iter().flatten().collect()
    }
}

/// How many of a record's vectors mean something on another mesh.
fn kept(Entry { label, vectors, observer, .. }: &Entry) -> usize {
    let is_spent =
        ["/guess", "/solutions", "/increment", OFFSETS].iter().any(|part| label.name.contains(part));
    if observer.is_some() { *vectors } else { usize::from(!is_spent).min(*vectors) }
}

/// This rank's nodes of one kind, each with its slot.
fn targets(space: &Space, nodes: Nodes) -> (Vec<usize>, Vec<Point>) {
    let sampler = space.sampler(&space.gauss.nodes);
    let of_element =
        |element| space.pressure_slots(element).zip(sampler.points(&space.element_points(element)));
    match nodes {
        Nodes::Velocity => space.points.iter().copied().enumerate().unzip(),
        Nodes::Pressure => (0..space.elements.len()).flat_map(of_element).unzip(),
    }
}

impl Checkpoint {
    /// Each record's part of an element's block.
    fn parts<'a>(&'a self, block: &'a [f64]) -> impl Iterator<Item = (&'a Entry, &'a [f64])> {
        let mut rest = &block[3 * LANDMARKS.len().pow(self.header.dim as u32)..];
        self.header.records.iter().map(move |entry| {
            let len = self.header.points(entry) * entry.label.components * entry.vectors;
            (entry, rest.split_off(..len).expect("the header gave the block its size"))
        })
    }

    fn shapes(&self) -> io::Result<Shapes> {
        let (dim, lobatto) = (self.header.dim, Rule::lobatto(self.header.degree + 1).nodes);
        let is_offsets = |entry: &Entry| {
            entry.label.name == OFFSETS && entry.label.nodes == Nodes::Velocity && entry.observer.is_none()
        };
        let nodes = if self.header.records.iter().any(is_offsets) { lobatto } else { LANDMARKS.into() };
        let sampler = Sampler::new(dim, &LANDMARKS, &nodes);
        let shape = |element: usize| {
            let block = self.read_numbers(element)?;
            let mut points = sampler.points(&block.as_chunks().0[..LANDMARKS.len().pow(dim as u32)]);
            for (_, offsets) in self.parts(&block).filter(|(entry, _)| is_offsets(entry)) {
                for (c, offsets) in offsets.chunks(points.len()).take(dim).enumerate() {
                    points.iter_mut().zip(offsets).for_each(|(point, offset)| point[c] += offset);
                }
            }
            Ok(points)
        };
        let elements = (0..self.header.elements).map(shape).collect::<io::Result<_>>()?;
        Ok(Shapes { dim, nodes, elements })
    }

    /// The vectors of each record at this rank's nodes, and how far the boundaries of the two meshes are apart.
    ///
    /// It refuses a mesh that reaches past the other one, whichever that is.
    pub(super) fn interpolate_vectors(&self, space: &Space) -> io::Result<(Vectors, f64)> {
        let (header, dim, mesh) = (&self.header, space.dim, &space.mesh);
        if header.dim != dim {
            return Err(io::Error::other(format!("it is in {}D, and this mesh in {dim}D", header.dim)));
        }
        let outside = |whose: &'static str| {
            move |point: Point| {
                io::Error::other(format!(
                    "it is from another domain: {} lies only in {whose}",
                    format_point(&point[..dim])
                ))
            }
        };
        let stored = self.shapes()?;
        let new_elements =
            (0..mesh.element_count()).map(|element| mesh.element_points(element, &stored.nodes)).collect();
        let to_landmarks = Sampler::new(dim, &stored.nodes, &LANDMARKS);
        let checked = &stored.elements[share(header.elements, space.ranks.count(), space.ranks.this())];
        let landmarks = Vec::from_iter(checked.iter().flat_map(|shape| to_landmarks.points(shape)));
        let back = Shapes { dim, nodes: stored.nodes.clone(), elements: new_elements }
            .locations(&landmarks)
            .map_err(outside("its mesh"))?;
        let mut gap = back.iter().fold(0.0, |gap, location| location.gap.max(gap));

        let empty = |entry: &Entry| {
            vec![zeros(space.layout(entry.label.nodes, entry.label.components).len()); kept(entry)]
        };
        let mut records: Vectors = header.records.iter().map(empty).collect();
        for nodes in [Nodes::Velocity, Nodes::Pressure] {
            let ((slots, points), from) = (targets(space, nodes), nodes.rule(header.degree).nodes);
            let mut locations = Vec::from_iter(
                stored.locations(&points).map_err(outside("the case's mesh"))?.into_iter().zip(slots),
            );
            gap = locations.iter().fold(gap, |gap, (location, _)| location.gap.max(gap));
            locations.sort_by_key(|(location, _)| location.element);
            for in_element in locations.chunk_by(|a, b| a.0.element == b.0.element) {
                let block = self.read_numbers(in_element[0].0.element)?;
                let rows = Vec::from_iter(
                    in_element
                        .iter()
                        .map(|(location, _)| location.reference.map(|x| interpolation(&from, &[x]))),
                );
                let chosen =
                    self.parts(&block).zip(&mut records).filter(|((entry, _), _)| entry.label.nodes == nodes);
                for ((entry, values), vectors) in chosen {
                    let components =
                        vectors.iter_mut().flat_map(|vector| vector.chunks_mut(space.layout(nodes, 1).len()));
                    for (component, values) in components.zip(values.chunks(header.points(entry))) {
                        for ((_, slot), rows) in in_element.iter().zip(&rows) {
                            component[*slot] = plain::tensor(&rows.each_ref()[..dim], values)[0];
                        }
                    }
                }
            }
        }
        Ok((records, gap))
    }
}
