//! A continuous field with implicit diffusion and explicit terms that the multiplier scales:
//! `∂x/∂t + Q N - κΔx = s`.

use super::nodal_data::{NodalData, interpolate};
use super::{Given, Label, Named, Record, Records};
use crate::kernel::{Block, Layout, axpy, combine, difference_squares, square_and_distance, zeros};
use crate::operator::{BoundaryStiffness, Geometry};
use crate::scheme::{Attempt, Bdf, Levels, Phase, Quadratic, Split, Timeline};
use crate::solver::{Helmholtz, HelmholtzSolver};
use crate::space::{Constraints, Nodes, Space};
use crate::{Error, Point, Result, Settings};
use std::sync::Arc;

/// One level, of any number of components. The public name of such a vector is that of the first field.
type Level = crate::Velocity;

/// What makes one field differ from another, apart from its explicit terms.
pub(crate) struct Definition {
    pub name: String,
    /// What messages call it.
    pub noun: String,
    /// The name of each component in the columns of a table.
    pub symbols: Vec<String>,
    /// What errors and statistics call its solves.
    pub solve: &'static str,
    /// κ, with its name.
    pub diffusivity: (String, f64),
    pub given: Given,
}

/// `‖xⁿ‖²` and `‖xⁿ - xⁿ⁻¹‖²`.
#[derive(Clone, Copy, Default)]
pub(crate) struct Norms {
    pub size_squared: f64,
    pub change_squared: f64,
}

/// How far a new level is from the extrapolations of the earlier ones, in the L² norm.
#[derive(Clone, Copy, Default)]
pub(crate) struct Gaps {
    /// `‖xⁿ⁺¹ - x*‖`
    pub own: f64,
    /// The same for the extrapolation of the next order.
    pub higher: f64,
    /// `‖xⁿ⁺¹ - x̂‖`, which a projection makes.
    pub correction: f64,
}

pub(crate) struct Transported {
    pub label: Label,
    pub definition: Definition,
    pub levels: Levels<Level>,
    pub norms: Norms,
    pub data: NodalData,
    solver: HelmholtzSolver,
    /// Whether `B` has entries on any rank.
    has_boundary_stiffness: bool,
    /// `x₁` and then `x₂`.
    pub predicted: Vec<f64>,
    /// Whether the last solve iterated and was committed, which makes its `x₂` the guess for the next.
    has_guess: bool,
    /// The two right-hand sides. After the solve it is free.
    pub(super) scratch: Vec<f64>,
    /// What will be level `n + 1`. Until the correction it holds `x*`.
    pub(super) new_level: Level,
    pub new_norms: Norms,
    /// Those of the new level, if its step is judged.
    pub gaps: Gaps,
}

/// `output = Σ weights[k] levels[k] / divisor`, on one block.
#[inline(always)]
fn sum_levels(divisor: f64, weights: &[f64], levels: &[Level], block: Block, output: &mut [f64]) {
    let (weight, level) =
        (|k: usize| weights.get(k).map_or(0.0, |weight| weight / divisor), |k: usize| block.of(&levels[k].0));
    combine([weight(0), weight(1)], level(0), level(weights.len().min(2) - 1), output);
    (2..weights.len()).for_each(|k| axpy(weight(k), level(k), output));
}

/// `x*`. At first order it is the newest level, which needs no copy.
fn extrapolated<'a>(bdf: &Bdf, levels: &'a [Level], new_level: &'a Level) -> &'a [f64] {
    if bdf.order() == 1 { &levels[0].0 } else { &new_level.0 }
}

impl Transported {
    /// With `depth` levels of the initial data.
    pub fn new(
        geometry: &Arc<Geometry>,
        constraints: Arc<Constraints>,
        definition: Definition,
        boundary: BoundaryStiffness,
        settings: &Settings,
        depth: usize,
    ) -> Result<Self> {
        let (layout, data) = (constraints.layout, NodalData::new(&constraints, &definition.given));
        let (name, diffusivity) = (definition.solve, definition.diffusivity.1);
        let has_boundary_stiffness = geometry.space.ranks.any(!boundary.entries.is_empty());
        let problem = Helmholtz { name, geometry: geometry.clone(), constraints, diffusivity, boundary };
        let level = || crate::Velocity(zeros(layout.len()));
        let mut field = Self {
            label: Label {
                name: definition.name.clone(),
                nodes: Nodes::Velocity,
                components: layout.components,
            },
            definition,
            levels: Levels::new(depth, level),
            norms: Norms::default(),
            data,
            solver: HelmholtzSolver::new(
                problem,
                2,
                settings.step.recip(),
                settings.preconditioner,
                settings.limits(),
            )?,
            predicted: zeros(2 * layout.len()),
            has_boundary_stiffness,
            has_guess: false,
            scratch: zeros(2 * layout.len()),
            new_level: level(),
            new_norms: Norms::default(),
            gaps: Gaps::default(),
        };
        field.rewind()?;
        field.update_data(settings.first_time())?;
        Ok(field)
    }

    pub fn space(&self) -> &Space {
        &self.solver.problem.geometry.space
    }

    pub fn constraints(&self) -> &Constraints {
        &self.solver.problem.constraints
    }

    fn layout(&self) -> Layout {
        self.constraints().layout
    }

    pub fn update_data(&mut self, time: f64) -> Result<()> {
        let Helmholtz { geometry, constraints, .. } = &self.solver.problem;
        self.data.update(&self.definition.noun, &geometry.space, constraints, &self.definition.given, time)
    }

    /// `B`, for a transfer that changes.
    pub(super) fn boundary_stiffness(&mut self) -> &mut BoundaryStiffness {
        &mut self.solver.problem.boundary
    }

    /// Solves `(a/τ M + κK) x₁ = M(h/τ + s) + b` with the boundary data, and `(a/τ M + κK) x₂ = -N` without.
    ///
    /// `explicit` is the weak form `N`, and `add_load` adds the weak form `b`. From this rank's share of the energy
    /// flux `F`, it returns the work `τ Q (N·x̂ - F)`.
    pub fn predict(
        &mut self,
        attempt: &Attempt,
        explicit: &[f64],
        flux: f64,
        add_load: impl FnOnce(&mut [f64]),
    ) -> Result<Quadratic> {
        attempt.statistics.lap(Phase::Convection);
        self.form_right_sides(attempt, explicit);
        let len = self.layout().len();
        add_load(&mut self.scratch[..len]);
        let iterates = self.solver.iterates(attempt.rate());
        if iterates {
            self.guess(attempt);
        }
        attempt.statistics.lap(Phase::RightSide);

        let iterations =
            self.solver.solve(attempt.rate(), &self.data.boundary, &mut self.scratch, &mut self.predicted)?;
        self.has_guess = iterates;
        attempt.statistics.solved(Phase::HelmholtzSolve, self.definition.solve, iterations);

        let [constant, slope] = Split::pair(&self.predicted).against(self.layout(), explicit);
        let [a, b] = self.space().sum([slope, constant - flux]);
        attempt.statistics.lap(Phase::Multiplier);
        Ok(attempt.tau * Quadratic { a, b, c: 0.0 })
    }

    fn form_right_sides(&mut self, attempt: &Attempt, explicit: &[f64]) {
        let (layout, mass) = (self.layout(), &self.solver.problem.geometry.space.mass);
        let (first, second) = self.scratch.split_at_mut(layout.len());
        layout.sweep([first, second], |block, [first, second]| {
            sum_levels(attempt.tau, &attempt.bdf.history, &self.levels, block, first);
            if !self.data.source.is_empty() {
                axpy(1.0, block.of(&self.data.source), first);
            }
            first.iter_mut().zip(block.of_nodes(mass)).for_each(|(y, m)| *y *= m);
            second.iter_mut().zip(block.of(explicit)).for_each(|(y, n)| *y = -n);
            []
        });
    }

    /// The last `x₂` is the guess for the new one, and `x₁ + Qⁿ x₂` is close to `x*`.
    fn guess(&mut self, attempt: &Attempt) {
        let (layout, star) = (self.layout(), extrapolated(&attempt.bdf, &self.levels, &self.new_level));
        let (first, second) = self.predicted.split_at_mut(layout.len());
        if !self.has_guess {
            layout.clear(second);
        }
        layout.update(first, |block, x| {
            combine([1.0, -attempt.multiplier[0]], block.of(star), block.of(second), x)
        });
    }

    /// `κ x̂·(K + B)x̂`, until the next prediction. With a `stride` above 1 it is a lower bound, from a sample of batches.
    pub fn dissipation(&self, multiplier: f64, stride: usize) -> f64 {
        let Helmholtz { geometry, diffusivity, boundary, .. } = &self.solver.problem;
        let (layout, has_boundary_part) = (self.layout(), self.has_boundary_stiffness);
        // Curvature can make the whole smaller than a part.
        if has_boundary_part && stride > 1 {
            return 0.0;
        }
        let mut product = geometry.stiffness_product(&self.predicted, multiplier, stride);
        if has_boundary_part {
            let entry = |k: usize| self.predicted[k] + multiplier * self.predicted[layout.len() + k];
            product += geometry.space.sum([boundary.product(layout, entry)])[0];
        }
        diffusivity * product
    }

    /// Puts `x̂ = x₁ + Q x₂` in the new level.
    pub(super) fn choose(&mut self, multiplier: f64) {
        Split::pair(&self.predicted).evaluate(self.layout(), multiplier, &mut self.new_level.0);
    }

    /// Completes the new level, in the pass that takes its norms.
    ///
    /// `adjust(block, scratch, piece)` may change it. In a judged step it returns the squared norm of that change.
    pub(super) fn complete(
        &mut self,
        attempt: &Attempt,
        adjust: impl Fn(Block, &[f64], &mut [f64]) -> f64 + Sync,
    ) -> Result<()> {
        let (layout, space) = (self.layout(), &self.solver.problem.geometry.space);
        let oldest = attempt.higher.as_ref().map_or(0, |higher| higher.order() - 1);
        let weights =
            attempt.higher.as_ref().map(|higher| [&attempt.bdf, higher].map(Bdf::difference_weights));
        let [size_squared, change_squared, own, higher, correction] =
            space.sum(layout.sweep([&mut self.new_level.0], |block, [x]| {
                let correction = adjust(block, &self.scratch, x);
                let mass = block.of_nodes(&space.mass);
                let [a, b, c, d] = [0, 1, 2, 3].map(|age| block.of(&self.levels[age.min(oldest)].0));
                let [size, change] = square_and_distance(x, a, mass);
                let [own, higher] = weights.map_or([0.0; 2], |[[x1, x2, _], [y1, y2, y3]]| {
                    difference_squares(x, a, b, c, d, mass, x1, x2, y1, y2, y3)
                });
                [size, change, own, higher, correction]
            }));
        self.new_norms = Norms { size_squared, change_squared };
        self.gaps = Gaps { own: own.sqrt(), higher: higher.sqrt(), correction: correction.sqrt() };
        if size_squared.is_finite() { Ok(()) } else { Err(attempt.diverged()) }
    }

    /// A vector with the latest boundary data put in place.
    pub fn with_boundary_data(&self, mut vector: Vec<f64>) -> Vec<f64> {
        self.data.boundary.iter().for_each(|&(entry, value)| vector[entry] = value);
        vector
    }

    /// The largest component of the latest boundary data, on all ranks.
    pub fn boundary_size(&self) -> f64 {
        self.space().largest(self.data.boundary.iter().map(|&(_, value)| value))
    }

    /// A vector's `∂x/∂t` as the last step took it, at each of these nodes, with the boundary that gives its data.
    pub fn boundary_rates(&self, timeline: &Timeline, nodes: &[(usize, usize)]) -> Vec<Point> {
        let (space, gaps) = (self.space(), &timeline.step_sizes);
        // The oldest level may be gone. The data stand in for it, unless it was the initial one.
        let bdf = if timeline.clock.steps + timeline.clock.parts > timeline.last_order {
            timeline.last_bdf()
        } else {
            Bdf::new(&gaps[..1])
        };
        let rate = |&(node, boundary): &(usize, usize)| {
            let level =
                |k: usize| match (self.levels.get(k), &self.definition.given.conditions[boundary].value) {
                    (Some(level), _) => space.vector_at(&level.0, node),
                    (None, Some(data)) => {
                        data.at(space.points[node], timeline.times[0] - gaps[..k].iter().sum::<f64>())
                    }
                    (None, None) => [0.0; 3],
                };
            // The weights of h add up to a.
            let newest = level(0);
            bdf.history.iter().zip((1..).map(level)).fold([0.0; 3], |sum, (weight, older)| {
                [0, 1, 2].map(|c| sum[c] + weight * (newest[c] - older[c]) / gaps[0])
            })
        };
        nodes.iter().map(rate).collect()
    }

    /// Brings the data to the new time, and makes `x*`.
    pub(super) fn extrapolate(&mut self, attempt: &Attempt) -> Result<()> {
        self.update_data(attempt.data_time)?;
        attempt.statistics.lap(Phase::Data);
        if attempt.bdf.order() > 1 {
            self.layout().update(&mut self.new_level.0, |block, star| {
                sum_levels(1.0, &attempt.bdf.extrapolation, &self.levels, block, star)
            });
        }
        attempt.statistics.lap(Phase::Convection);
        Ok(())
    }

    /// `x*`, until the correction.
    pub(super) fn extrapolated(&self, attempt: &Attempt) -> &[f64] {
        extrapolated(&attempt.bdf, &self.levels, &self.new_level)
    }

    pub(super) fn commit(&mut self) {
        self.levels.exchange(&mut self.new_level);
        self.norms = self.new_norms;
    }

    pub(super) fn abandon(&mut self) {
        self.has_guess = false;
    }

    pub fn output(&self) -> Named<'_> {
        let (symbols, origin) = (&self.definition.symbols, self.data.origin);
        Named { label: &self.label, symbols, values: &self.levels[0].0, origin }
    }

    pub(super) fn records(&self) -> Vec<Record<'_>> {
        vec![
            Record::new(self.label.clone(), self.levels.iter().map(|level| &level.0)),
            Record::new(
                self.label.aside("guess"),
                self.has_guess.then(|| &self.predicted[self.layout().len()..]),
            ),
        ]
    }

    pub(super) fn restore(&mut self, stored: &mut Records) {
        self.levels.restore(stored.take(&self.label).into_iter().map(crate::Velocity));
        let guess = stored.take(&self.label.aside("guess")).pop();
        self.has_guess = guess.map(|guess| self.predicted[guess.len()..].copy_from_slice(&guess)).is_some();
        let (space, [now, before]) = (self.space(), [0, 1].map(|k| &self.levels[k].0));
        let [size_squared, change_squared] = space.sum(self.layout().sweep([], |block, []| {
            square_and_distance(block.of(now), block.of(before), block.of_nodes(&space.mass))
        }));
        self.norms = Norms { size_squared, change_squared };
    }

    /// The initial data as they are at this time, as a record to restore.
    pub fn initial(&self, time: f64) -> Result<Record<'static>> {
        let (space, what) = (self.space(), format!("initial {}", self.definition.noun));
        let mut values = zeros(self.layout().len());
        if let Some(data) = &self.definition.given.initial {
            interpolate(space, data, time, &what, &mut values)?;
        }
        match space.sum([space.mass_product(&values, &values)])[0].is_finite() {
            true => Ok(Record::new(self.label.clone(), [values])),
            false => Err(Error::Input(format!("the {what} is so large that its energy overflows"))),
        }
    }

    pub(super) fn rewind(&mut self) -> Result<()> {
        self.initial(0.0).map(|initial| self.restore(&mut Records(vec![initial])))
    }
}
