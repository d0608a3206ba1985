//! Formulas and closures of the newest level: their values, their integrals, and the stresses along a wall.

use super::Simulation;
use crate::diagnostics::functions::Output;
use crate::diagnostics::walls::Wall;
use crate::formula::{Component, Formula, ParseError, Quantity, VARIABLES};
use crate::mesh::format_point;
use crate::problem::{FieldFunction, FormulaFunction};
use crate::space::Nodes;
use crate::suggest::suggest;
use crate::{Error, Result};
use ndarray::{Array1, Array2, Axis};

impl Simulation {
    /// A formula at the velocity's [`nodes`](Self::nodes). It may read all that `output.fields` of a case may.
    ///
    /// The pressure and the derivatives are averaged by mass where elements meet. A value that is not finite is refused.
    ///
    /// ```
    /// use pdrlm::Case;
    ///
    /// let simulation = Case::example("lattice", &["mesh.degree=6"])?.simulation()?;
    /// let difference = simulation.evaluate("ddx(v) - ddy(u)")? - simulation.field("vorticity")?.column(0);
    /// assert!(difference.iter().all(|value| value.abs() < 1e-10));
    /// # Ok::<(), pdrlm::Error>(())
    /// ```
    pub fn evaluate(&self, formula: &str) -> Result<Array1<f64>> {
        self.values_of(&self.output_of_formula(formula, false)?)
    }

    /// [`evaluate`](Self::evaluate) for a closure.
    pub fn evaluate_with(&self, function: &FieldFunction<f64>) -> Result<Array1<f64>> {
        self.values_of(&self.output_of_closure(function))
    }

    /// The integral of a formula over the domain, or over a named boundary, where it may read the normal.
    pub fn integral(&self, formula: &str, over: Option<&str>) -> Result<f64> {
        self.integrate(&self.output_of_formula(formula, over.is_some())?, over)
    }

    /// [`integral`](Self::integral) for a closure.
    pub fn integral_of(&self, function: &FieldFunction<f64>, over: Option<&str>) -> Result<f64> {
        self.integrate(&self.output_of_closure(function), over)
    }

    /// The pressure, the shear stress and each scalar's flux at the nodes of a named boundary, with the names of the columns.
    ///
    /// In 2D this is the table of `output.walls`. In 3D it has the nodes of one face after the other.
    #[doc(alias("wall shear stress", "skin friction", "pressure coefficient", "Nusselt"))]
    pub fn wall(&self, boundary: &str) -> Result<(Vec<String>, Array2<f64>)> {
        Ok(Wall::new(self.view(), &self.space().mesh.find_boundaries(boundary)?).table())
    }

    /// The names of the fields that read as scalars.
    fn scalar_names(&self) -> Vec<&str> {
        self.fields
            .iter()
            .filter(|field| field.extent().is_some())
            .map(|field| field.unknown().name())
            .collect()
    }

    fn output_of_closure(&self, function: &FieldFunction<f64>) -> Output {
        let dim = self.space().dim;
        let mut output = Output::new(function.clone().coupled(), dim, self.scalar_names().len());
        let magnetic = self.fields.induction().map_or(&[][..], |_| &Quantity::MAGNETIC[..dim]);
        let more = (0..dim as u8)
            .map(Quantity::Normal)
            .chain(magnetic.iter().copied())
            .chain([Component::Pressure.value()]);
        output.needs = output.needs.and(dim, more);
        output.needs.may_jump = false;
        output
    }

    fn output_of_formula(&self, source: &str, on_boundary: bool) -> Result<Output> {
        let formula = self
            .formula_of_case(source, on_boundary)
            .unwrap_or_else(|| self.plain_formula(source, on_boundary))?;
        let function = FormulaFunction::shared(&[formula], format!("`{source}`: "));
        Ok(Output::new(function, self.space().dim, self.scalar_names().len()))
    }

    /// A formula of a simulation that has no case, and so no constants but `pi`.
    fn plain_formula(&self, source: &str, on_boundary: bool) -> Result<Formula> {
        let (dim, has_magnetic) = (self.space().dim, self.fields.induction().is_some());
        let scalars = self.scalar_names().into_iter().zip((0..).map(Formula::Scalar));
        let variables = VARIABLES.into_iter().zip((0..).map(Formula::variable));
        let exists = |own: Quantity| {
            own.exists_in(dim, has_magnetic) && (on_boundary || !matches!(own, Quantity::Normal(_)))
        };
        let of_flow = Quantity::NAMED
            .into_iter()
            .filter(|&(_, own)| exists(own))
            .map(|(name, own)| (name, own.formula()));
        let names = Vec::from_iter(
            scalars.chain(variables).chain(of_flow).chain([("pi", Formula::Number(std::f64::consts::PI))]),
        );
        let lookup =
            |name: &str| names.iter().find(|(known, _)| *known == name).map(|(_, formula)| formula.clone());
        Formula::parse(source, &lookup).map_err(|fault| match fault {
            ParseError::Other(message) => Error::Input(format!("`{source}`: {message}")),
            ParseError::UnknownName(name) => {
                let known = Vec::from_iter(names.iter().map(|&(known, _)| known));
                Error::Input(format!("`{source}`: unknown name `{name}`; {}", suggest(&name, &known)))
            }
        })
    }

    fn values_of(&self, output: &Output) -> Result<Array1<f64>> {
        let (space, values) = (self.space(), output.at_nodes(self.view()));
        space.agree(values.iter().position(|value| !value.is_finite()).map_or(Ok(()), |node| {
            let message =
                format!("the value is not finite at {}", format_point(&space.points[node][..space.dim]));
            Err(Error::Input(output.function.describe(message, values[node])))
        }))?;
        Ok(space.array_of(Nodes::Velocity, &values).remove_axis(Axis(1)))
    }

    fn integrate(&self, output: &Output, over: Option<&str>) -> Result<f64> {
        let space = self.space();
        let value = match over.map(|name| space.mesh.find_boundaries(name)).transpose()? {
            None => output.integral(self.view()),
            Some(own) => {
                let faces =
                    Vec::from_iter(space.face_rules(&space.lobatto, |boundary| own.contains(&boundary)));
                output.surface_integral(self.view(), &faces)
            }
        };
        match value.is_finite() {
            true => Ok(value),
            false => Err(Error::Input(output.function.describe("the integral is not finite".into(), value))),
        }
    }
}
