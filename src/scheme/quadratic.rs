//! Polynomials of degree two in the multiplier.

use std::ops::{Add, Mul, Sub};

/// `a Q² + b Q + c`. It adds and subtracts with others and with numbers, and scales by a number on its left.
///
/// ```
/// use pdrlm::Quadratic;
///
/// // (Q - 2)(Q - 3)
/// let equation = Quadratic::Q_SQUARED - 5.0 * Quadratic::Q + 6.0;
/// assert_eq!(equation, Quadratic { a: 1.0, b: -5.0, c: 6.0 });
/// assert_eq!([equation.at(2.0), equation.at(3.0)], [0.0, 0.0]);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Quadratic {
    /// The coefficient of `Q²`.
    pub a: f64,
    /// The coefficient of `Q`.
    pub b: f64,
    /// The constant term.
    pub c: f64,
}

impl Quadratic {
    /// The multiplier itself.
    pub const Q: Self = Self { a: 0.0, b: 1.0, c: 0.0 };
    /// The square of the multiplier.
    pub const Q_SQUARED: Self = Self { a: 1.0, b: 0.0, c: 0.0 };

    /// The value at `q`.
    pub fn at(self, q: f64) -> f64 {
        (self.a * q + self.b) * q + self.c
    }

    pub(crate) fn from_coefficients([a, b, c]: [f64; 3]) -> Self {
        Self { a, b, c }
    }

    pub(crate) fn is_finite(self) -> bool {
        [self.a, self.b, self.c].iter().all(|x| x.is_finite())
    }

    /// The larger root, if it is real and positive. It is taken without cancellation or overflow.
    pub(crate) fn positive_root(self) -> Option<f64> {
        let Self { a, b, c } = self.a.abs().max(self.b.abs()).max(self.c.abs()).recip() * self;
        let half_sum = -0.5 * (b + (b * b - 4.0 * a * c).sqrt().copysign(b));
        [half_sum / a, c / half_sum]
            .into_iter()
            .filter(|root| root.is_finite() && *root > 0.0)
            .reduce(f64::max)
    }
}

impl From<f64> for Quadratic {
    fn from(c: f64) -> Self {
        Self { a: 0.0, b: 0.0, c }
    }
}

impl<T: Into<Quadratic>> Add<T> for Quadratic {
    type Output = Self;

    fn add(self, other: T) -> Self {
        let other = other.into();
        Self { a: self.a + other.a, b: self.b + other.b, c: self.c + other.c }
    }
}

impl<T: Into<Quadratic>> Sub<T> for Quadratic {
    type Output = Self;

    fn sub(self, other: T) -> Self {
        self + -1.0 * other.into()
    }
}

impl Mul<Quadratic> for f64 {
    type Output = Quadratic;

    fn mul(self, other: Quadratic) -> Quadratic {
        Quadratic { a: self * other.a, b: self * other.b, c: self * other.c }
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    fn root(coefficients: [f64; 3]) -> Option<f64> {
        Quadratic::from_coefficients(coefficients).positive_root()
    }

    #[test]
    fn a_tiny_root_keeps_its_digits() {
        // (Q - 1e-9)(Q + 1e9), where the textbook formula returns zero.
        assert!((root([1.0, 1e9 - 1e-9, -1.0]).unwrap() / 1e-9 - 1.0).abs() < 1e-15);
    }

    #[test]
    fn the_larger_root_is_taken_and_a_missing_one_is_not_made_up() {
        for scale in [1.0, -1.0, 1e200, 1e-200] {
            assert!((root([scale, -5.0 * scale, 6.0 * scale]).unwrap() - 3.0).abs() < 1e-14);
        }
        assert_eq!(root([0.0, 1.0, -1.0]), Some(1.0));
        for coefficients in
            [[1.0, 0.0, 1.0], [1.0, 3.0, 2.0], [0.0, 0.0, 1.0], [0.0; 3], [f64::NAN, 1.0, -1.0]]
        {
            assert_eq!(root(coefficients), None);
        }
    }
}
