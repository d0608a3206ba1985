//! Whether the conditions on the openings are likely to be those that were meant.
//!
//! Each finding names a boundary, and the setting that would cure it. The run still solves the stated condition.

use super::View;
use crate::Result;
use crate::kernel::{axpy, dot};
use crate::mesh::distance;
use crate::physics::{Field, data_speed, open_surface};
use crate::problem::SAMPLE_TIMES;
use crate::solver::SurfacePoisson;
use crate::space::{BoundaryKind, Face};
use crate::text;

/// The share of the flow's own pressure differences that an opening may leave unbalanced. The velocity there is off by
/// about as much.
const UNBALANCED: f64 = 0.02;

/// The Reynolds number, on the domain's width, from which fluid that enters through an outflow may make it unstable.
/// Poiseuille flow is so from between 100 and 200.
const UNSTABLE_INLET: f64 = 50.0;

/// Fluid counts as entering a boundary if its inflow is over this share of `∮|u|`.
const ENTERING: f64 = 0.05;

/// What a finding is about: a boundary, and any scalar by its place in the list.
#[derive(Clone, Copy, PartialEq, Eq, PartialOrd, Ord)]
pub enum Subject {
    Hydrostatic(usize),
    Inlet(usize),
    Scalar(usize, usize),
}

/// The faces that fluid can cross.
pub(crate) struct Openings {
    faces: Vec<Face>,
    /// The area of each boundary, or 0 if fluid cannot cross it.
    areas: Vec<f64>,
    /// The boundaries that take a pressure.
    open: Vec<usize>,
    /// The Poisson problem on those, if a force acts and one of them is not hydrostatic.
    surface: Option<SurfacePoisson>,
}

/// The mean speeds on one boundary.
#[derive(Clone, Copy)]
struct Passage {
    /// The net speed into the domain.
    inward: f64,
    /// The speed into the domain where fluid enters, or 0 if that is small beside the whole speed.
    entering: f64,
}

impl Openings {
    pub fn new(view: View) -> Result<Self> {
        let (space, conditions) = (view.space(), view.velocity().conditions());
        let open =
            Vec::from_iter((0..conditions.len()).filter(|&boundary| conditions[boundary].kind.is_open()));
        let has_weight =
            view.velocity().has_source() && open.iter().any(|&boundary| !conditions[boundary].is_hydrostatic);
        let mut this = Self {
            faces: space.flux_faces(|boundary| conditions[boundary].kind.is_permeable()).collect(),
            areas: vec![1.0; conditions.len()],
            open,
            surface: has_weight.then(|| open_surface(view.operators())).transpose()?,
        };
        this.areas = this.means(view, |_, _, _| [1.0]).into_flattened();
        Ok(this)
    }

    /// The means over each boundary of `value(boundary, node, unit normal)`.
    fn means<const K: usize>(
        &self,
        view: View,
        value: impl Fn(usize, usize, &[f64]) -> [f64; K],
    ) -> Vec<[f64; K]> {
        let mut sums = vec![[0.0; K]; self.areas.len()];
        for Face { boundary, nodes, points, .. } in &self.faces {
            for (&node, &(_, normal)) in nodes.iter().zip(points) {
                let area = distance(normal, [0.0; 3]);
                axpy(
                    area / self.areas[*boundary],
                    &value(*boundary, node, &normal.map(|n| n / area)),
                    &mut sums[*boundary],
                );
            }
        }
        view.space().sum_all(sums.as_flattened_mut());
        sums
    }

    /// The pressure that a boundary is given at a node, over the mean density.
    fn given(view: View, boundary: usize, node: usize, time: f64) -> f64 {
        let data = view.velocity().conditions()[boundary].pressure.as_ref();
        data.map_or(0.0, |data| data.at(view.space().points[node], time)[0] / view.scales().density)
    }

    /// The findings on the newest level, at this time. With `looks_ahead`, they include what the data show is to come.
    pub fn findings(&self, view: View, time: f64, looks_ahead: bool) -> Vec<(Subject, String)> {
        let (space, conditions) = (view.space(), view.velocity().conditions());
        if !conditions.iter().any(|condition| condition.kind.is_permeable()) {
            return Vec::new();
        }
        let u = view.velocity().with_boundary_data(view.velocity().values().to_vec());
        let speeds = self.means(view, |_, node, normal| {
            let u = space.vector_at(&u, node);
            [-dot(&u, normal), (-dot(&u, normal)).max(0.0), dot(&u, &u).sqrt()]
        });
        let passage = |[inward, entering, speed]: [f64; 3]| Passage {
            inward,
            entering: if entering > ENTERING * speed { entering } else { 0.0 },
        };
        let passages = Vec::from_iter(speeds.into_iter().map(passage));
        let has_inlet = conditions
            .iter()
            .zip(&passages)
            .any(|(own, passage)| own.kind.takes_data && passage.entering > 0.0);

        // Without an inlet, an opening is one to fluid at rest, and the buoyancy of a plume that leaves is meant to act.
        let is_meant = !looks_ahead && !has_inlet && view.fields.force_reads_scalars();
        let mut findings =
            if is_meant { Vec::new() } else { self.unbalanced(view, time, space.largest_length(&u)) };
        findings.extend(self.unstable_inlets(view, &passages, looks_ahead && !has_inlet));
        findings.extend(self.scalars_without_values(view, &passages, looks_ahead && !has_inlet));
        findings
    }

    /// The openings whose pressure leaves the hydrostatic one unbalanced, in a flow of this speed.
    fn unbalanced(&self, view: View, time: f64, speed: f64) -> Vec<(Subject, String)> {
        let (space, scales, conditions, state) =
            (view.space(), view.scales(), view.velocity().conditions(), view.fields.state(time));
        let plain = Vec::from_iter(
            self.open.iter().copied().filter(|&boundary| !conditions[boundary].is_hydrostatic),
        );
        if plain.is_empty() || (self.surface.is_none() && state.magnetic.is_none()) {
            return Vec::new();
        }
        let weights = view.fields.weights(&state);
        let profile = self.surface.as_ref().map(|surface| (surface, surface.potential(space, &weights)));
        // The pressure of the weight, the magnetic one, the given one, and the size that round-off goes by.
        let pressures = |boundary: usize, node: usize| {
            let of_weight =
                profile.as_ref().and_then(|(surface, values)| Some(values[*surface.rows.get(&node)?]));
            let magnetic = state.magnetic_pressure(node);
            let size = magnetic + distance(weights(node), [0.0; 3]) * scales.length;
            [of_weight.unwrap_or(0.0), magnetic, Self::given(view, boundary, node, time), size]
        };
        let means = self.means(view, |boundary, node, _| pressures(boundary, node));
        let area: f64 = plain.iter().map(|&boundary| self.areas[boundary]).sum();
        let overall = |k: usize| {
            plain.iter().map(|&boundary| self.areas[boundary] * means[boundary][k]).sum::<f64>() / area
        };
        let (magnetic_mean, given_mean) = (overall(1), overall(2));
        let squares = self.means(view, |boundary, node, _| {
            let ([weight, magnetic, given, _], mean) = (pressures(boundary, node), means[boundary]);
            let needed = weight - mean[0] + magnetic - mean[1];
            [needed * needed, (needed - (given - mean[2])).powi(2)]
        });
        let finding = |&boundary: &usize| {
            // Between openings, a weight drives a flow that may be meant, but a field without a current drives none.
            let (across, driving) = (means[boundary][1] - magnetic_mean, means[boundary][2] - given_mean);
            let own = speed * (speed + scales.viscosity / scales.length) + driving.abs();
            let is_off = |[needed, left]: [f64; 2]| {
                left > 0.5 * needed && needed > UNBALANCED * own + 1e-4 * means[boundary][3]
            };
            let [needed, _] = [squares[boundary].map(f64::sqrt), [across, across - driving].map(f64::abs)]
                .into_iter()
                .find(|&pair| is_off(pair))?;
            let cause = match (self.surface.is_some(), state.magnetic.is_some()) {
                (true, false) => "gravity or another force",
                (true, true) => "gravity, another force or the magnetic pressure",
                _ => "the magnetic pressure |b|^2/2, which p includes",
            };
            let message = format!(
                "the pressure on `{}` does not balance {cause}: a fluid at rest would need it to vary by about {:.2e}, so \
                 that pumps fluid through the opening; if that is not meant, set {}",
                space.mesh.boundaries()[boundary],
                needed * scales.density,
                conditions[boundary].setting(
                    if conditions[boundary].pressure.is_some() {
                        "pressure = \"hydrostatic + ...\""
                    } else {
                        "pressure = \"hydrostatic\""
                    },
                    "hydrostatic"
                )
            );
            Some((Subject::Hydrostatic(boundary), message))
        };
        plain.iter().filter_map(finding).collect()
    }

    /// The outflows without backflow stabilisation that serve as inlets, or with `by_pressures` that their pressures will
    /// make so.
    fn unstable_inlets(
        &self,
        view: View,
        passages: &[Passage],
        by_pressures: bool,
    ) -> Vec<(Subject, String)> {
        let (scales, conditions, extent) =
            (view.scales(), view.velocity().conditions(), view.space().extent());
        let mut speeds = Vec::from_iter(passages.iter().map(|passage| passage.inward));
        let has_pressures = conditions.iter().any(|condition| condition.pressure.is_some());
        for time in SAMPLE_TIMES.into_iter().filter(|_| by_pressures && has_pressures) {
            let means = self
                .means(view, |boundary, node, _| [Self::given(view, boundary, node, time)])
                .into_flattened();
            let order = |a: &&usize, b: &&usize| means[**a].total_cmp(&means[**b]);
            if let Some((&low, &high)) = self.open.iter().min_by(order).zip(self.open.iter().max_by(order)) {
                speeds[high] = speeds[high].max(scales.driven_speed((means[high] - means[low]) / extent));
            }
        }
        let is_unstable = |&boundary: &usize| {
            conditions[boundary].kind == BoundaryKind::OUTFLOW
                && speeds[boundary] * scales.length > UNSTABLE_INLET * scales.viscosity
        };
        let finding = |boundary: usize| {
            let message = format!(
                "fluid enters through the outflow `{}`, which is unstable as an inlet unless viscosity dominates; set {}",
                view.space().mesh.boundaries()[boundary],
                super::advice::inlet_remedy(&conditions[boundary])
            );
            (Subject::Inlet(boundary), message)
        };
        self.open.iter().copied().filter(is_unstable).map(finding).collect()
    }

    /// The scalars that have no condition where fluid enters, or with `by_kinds` on any opening that it can enter by.
    fn scalars_without_values(
        &self,
        view: View,
        passages: &[Passage],
        by_kinds: bool,
    ) -> Vec<(Subject, String)> {
        let (flow, mut findings) = (view.velocity().conditions(), Vec::new());
        for (place, scalar) in view.fields.scalars().enumerate() {
            let unknown = scalar.unknown();
            let is_free = |boundary: usize| unknown.conditions()[boundary].kind == BoundaryKind::INSULATED;
            // A scalar that nothing changes keeps its one value, and one with an exact solution meets its conditions.
            if scalar.spread() <= 1e-9 * unknown.origin().abs() || unknown.exact().is_some() {
                continue;
            }
            let is_unset = by_kinds
                && self.open.iter().all(|&boundary| is_free(boundary))
                && data_speed(view.fields) > 0.0;
            for boundary in (0..flow.len()).filter(|&boundary| is_free(boundary)) {
                // At an opening, a Péclet number below 1 may be no more than the error of a fluid at rest.
                let (kind, speed) = (flow[boundary].kind, passages[boundary].entering);
                let verb = if speed * view.scales().length
                    > if kind.is_open() { unknown.diffusivity() } else { 0.0 }
                {
                    "enters"
                } else if is_unset && (kind.guards_backflow || kind == BoundaryKind::PRESSURE) {
                    "can enter"
                } else {
                    continue;
                };
                let (name, side) = (scalar.name(), &view.space().mesh.boundaries()[boundary]);
                let message = format!(
                    "fluid {verb} through `{side}`, where the scalar `{name}` has no value, so nothing fixes what comes in; \
                     set scalar.{}.boundary.{} = {{ inflow = ... }}",
                    text::key(name),
                    text::key(side)
                );
                findings.push((Subject::Scalar(place, boundary), message));
            }
        }
        findings
    }
}
