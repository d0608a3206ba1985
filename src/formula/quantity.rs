//! What a formula may read of the flow: the fields, their derivatives, and the mesh.

use super::functions::{Binary, Unary};
use super::{Calculus, Formula};

/// One component of a field.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Component {
    Velocity(u8),
    /// The scalar at this place in the flow's order.
    Scalar(u32),
    Magnetic(u8),
    Pressure,
}

#[derive(Clone, Copy, Debug, PartialEq, Eq, Hash, PartialOrd, Ord)]
pub(crate) enum Quantity {
    /// A component, differentiated so many times along each axis.
    Field(Component, [u8; 3]),
    /// `√(2 S:S)`, with the rate of strain S.
    ShearRate,
    /// `½(Ω:Ω - S:S)`, with the rate of rotation Ω.
    QCriterion,
    /// The element's mean node spacing, `V^(1/d)/N`.
    Spacing,
    /// A component of the unit normal out of the fluid, on a boundary.
    Normal(u8),
    /// The quadrature weight of an element's point.
    Weight,
    /// `√Σₐ (∂ξₐ/∂x / Δξₐ)²` along an axis `x`. The sum of the squares over the axes does not change as a mesh is turned.
    InverseSpacing(u8),
}

impl Component {
    pub const fn value(self) -> Quantity {
        Quantity::Field(self, [0; 3])
    }

    pub fn derivative(self, axis: usize) -> Quantity {
        Quantity::Field(self, [0, 1, 2].map(|a| u8::from(a == axis)))
    }
}

impl Quantity {
    pub const VELOCITY: [Self; 3] =
        [Component::Velocity(0).value(), Component::Velocity(1).value(), Component::Velocity(2).value()];
    pub const MAGNETIC: [Self; 3] =
        [Component::Magnetic(0).value(), Component::Magnetic(1).value(), Component::Magnetic(2).value()];

    /// The quantities that formulas have names for.
    pub const NAMED: [(&str, Self); 13] = [
        ("u", Self::VELOCITY[0]),
        ("v", Self::VELOCITY[1]),
        ("w", Self::VELOCITY[2]),
        ("shear_rate", Self::ShearRate),
        ("spacing", Self::Spacing),
        ("q_criterion", Self::QCriterion),
        ("magnetic_x", Self::MAGNETIC[0]),
        ("magnetic_y", Self::MAGNETIC[1]),
        ("magnetic_z", Self::MAGNETIC[2]),
        ("p", Component::Pressure.value()),
        ("nx", Self::Normal(0)),
        ("ny", Self::Normal(1)),
        ("nz", Self::Normal(2)),
    ];

    /// The quantity of this name. One of up to two letters must be in lower case, so that a constant `U` which was
    /// never defined does not pass for the velocity.
    pub fn named(name: &str) -> Option<Self> {
        let fits = |known: &str| known == name || (known.len() > 2 && known.eq_ignore_ascii_case(name));
        Self::NAMED.iter().find(|(known, _)| fits(known)).map(|&(_, quantity)| quantity)
    }

    /// Whether a flow of this dimension has it, with or without a magnetic field. Derivatives out of the plane are zero.
    pub fn exists_in(self, dim: usize, has_magnetic: bool) -> bool {
        match self {
            Self::Field(Component::Magnetic(c), _) => has_magnetic && usize::from(c) < dim,
            Self::Field(Component::Velocity(c), [0, 0, 0]) | Self::Normal(c) => usize::from(c) < dim,
            _ => true,
        }
    }

    /// The number of derivatives that it takes of a field.
    pub fn order(self) -> usize {
        match self {
            Self::Field(_, orders) => orders.iter().map(|&order| usize::from(order)).sum(),
            Self::ShearRate | Self::QCriterion => 1,
            _ => 0,
        }
    }

    /// The component that it is made from. An invariant of the velocity's gradient gives the first.
    pub fn component(self) -> Option<Component> {
        match self {
            Self::Field(component, _) => Some(component),
            Self::ShearRate | Self::QCriterion => Some(Component::Velocity(0)),
            _ => None,
        }
    }

    pub fn is_invariant(self) -> bool {
        matches!(self, Self::ShearRate | Self::QCriterion)
    }

    pub fn is_of_velocity_gradient(self) -> bool {
        self.order() > 0 && matches!(self.component(), Some(Component::Velocity(_)))
    }

    /// The entries `∂u_c/∂x_d`, row by row.
    pub fn velocity_gradient(dim: usize) -> impl Iterator<Item = Self> + Clone {
        (0..dim * dim).map(move |k| Component::Velocity((k / dim) as u8).derivative(k % dim))
    }

    /// The leaf that reads it.
    pub fn formula(self) -> Formula {
        match self {
            Self::Field(Component::Scalar(index), [0, 0, 0]) => Formula::Scalar(index as usize),
            other => Formula::Flow(other),
        }
    }

    /// An invariant, as a formula in the entries of a 3D velocity gradient.
    pub(super) fn in_gradients(self) -> Option<Formula> {
        let calculus = Calculus::new();
        let entry = |c: usize, d: usize| calculus.of(&Component::Velocity(c as u8).derivative(d).formula());
        let sum = |term: &dyn Fn(usize, usize) -> Formula| {
            (1..9).fold(term(0, 0), |sum, k| sum.binary(Binary::Add, term(k / 3, k % 3)))
        };
        match self {
            Self::ShearRate => {
                Some(sum(&|c, d| (entry(c, d) * (entry(c, d) + entry(d, c))).formula()).unary(Unary::Sqrt))
            }
            Self::QCriterion => Some(sum(&|c, d| (-0.5 * entry(c, d) * entry(d, c)).formula())),
            _ => None,
        }
    }
}

/// The values of some quantities at the same points.
#[derive(Clone, Copy, Default)]
pub(crate) struct Columns<'a> {
    pub quantities: &'a [Quantity],
    /// Shape: `[quantity][point]`.
    pub values: &'a [f64],
}

impl<'a> Columns<'a> {
    pub fn get(&self, quantity: Quantity) -> Option<&'a [f64]> {
        let place = self.quantities.iter().position(|&own| own == quantity)?;
        let len = self.values.len() / self.quantities.len();
        Some(&self.values[place * len..][..len])
    }
}

/// A flow that is the same everywhere. It stands in for the true one where the data are sized and searched in time.
#[derive(Clone, Copy, Default)]
pub(crate) struct UniformFlow {
    pub speed: f64,
    pub shear_rate: f64,
    pub spacing: f64,
}

impl UniformFlow {
    /// The value of a quantity other than a scalar. Components differ, so that their differences do not vanish.
    pub fn value(self, quantity: Quantity) -> f64 {
        let share = |k: u8| [1.0, 0.6, 0.3][usize::from(k)];
        match quantity {
            Quantity::Field(Component::Velocity(c) | Component::Magnetic(c), [0, 0, 0]) => {
                share(c) * self.speed
            }
            Quantity::Field(Component::Velocity(c), [x, y, z]) if x + y + z == 1 => {
                share(c) * share((y + 2 * z + 2) % 3) * self.shear_rate
            }
            Quantity::ShearRate => self.shear_rate,
            Quantity::Spacing => self.spacing,
            _ => 0.0,
        }
    }
}
