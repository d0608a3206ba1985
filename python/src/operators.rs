//! The discrete operators, on arrays.

use crate::errors::{exception, unknown};
use numpy::{PyArray2, PyReadonlyArray2};
use pdrlm::Operators;
use pdrlm::ndarray::{Array2, Axis, arr2};
use pyo3::prelude::*;

/// A copy of a NumPy array, which no other thread can change or free.
pub struct Input(pub Array2<f64>);

/// An array that owns its memory.
pub type Output<'py> = Bound<'py, PyArray2<f64>>;

impl FromPyObject<'_, '_> for Input {
    type Error = PyErr;

    fn extract(object: Borrowed<PyAny>) -> PyResult<Self> {
        Ok(Self(object.extract::<PyReadonlyArray2<f64>>()?.as_array().to_owned()))
    }
}

/// Applies the operator of this name. A pressure has one column, and a number is an array of one entry.
pub fn operate(operators: &Operators, name: &str, arrays: &[Input]) -> PyResult<Array2<f64>> {
    let vector = |array: &Input| operators.velocity_from(array.0.view()).map_err(exception);
    let scalar = |array: &Input| {
        let column = array.0.columns().into_iter().next().ok_or_else(|| unknown(name))?;
        operators.pressure_from(column).map_err(exception)
    };
    let field = match (name, arrays) {
        ("gradient", [p]) => operators.gradient(&scalar(p)?),
        ("negative_laplacian", [u]) => operators.negative_laplacian(&vector(u)?),
        ("convection", [u]) => operators.convection(&vector(u)?),
        ("constrained", [u]) => operators.constrained(vector(u)?),
        ("divergence", [u]) => {
            return Ok(operators.pressure_array(&operators.divergence(&vector(u)?)).insert_axis(Axis(1)));
        }
        ("inner", [u, v]) => return Ok(arr2(&[[operators.inner(&vector(u)?, &vector(v)?)]])),
        ("pressure_inner", [p, q]) => {
            return Ok(arr2(&[[operators.pressure_inner(&scalar(p)?, &scalar(q)?)]]));
        }
        _ => return Err(unknown(name)),
    };
    Ok(operators.velocity_array(&field))
}
