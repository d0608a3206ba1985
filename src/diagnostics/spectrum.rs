//! The energy spectrum of a flow in a periodic box.

use super::View;
use crate::basis::interpolation;
use crate::kernel::plain;
use crate::mesh::{Axis, grid_position};
use crate::{Error, Result};
use ndarray::{Array2, Array3};
use num_complex::Complex64;
use rustfft::FftPlanner;
use std::f64::consts::TAU;

/// The kinetic energy per volume in each shell of wave numbers, as pairs of wave number and energy.
pub fn energy_spectrum(view: View) -> Result<Vec<(f64, f64)>> {
    let space = view.space();
    let axes = space.mesh.axes().filter(|axes| space.is_grid() && axes.iter().all(|axis| axis.periodic));
    let axes = axes.ok_or_else(|| {
        Error::Input("the energy spectrum needs a box that is periodic along every axis, on one rank".into())
    })?;
    let counts = [0, 1, 2].map(|a| axes.get(a).map_or(1, |axis| axis.elements() * (space.degree + 1)));
    let lengths =
        [0, 1, 2].map(|a| axes.get(a).map_or(0.0, |axis| axis.edges[axis.elements()] - axis.edges[0]));
    let longest = lengths.into_iter().fold(0.0, f64::max);
    let samplers: Vec<_> = axes
        .iter()
        .zip(counts)
        .map(|(axis, count)| even_samples(axis, count, &space.lobatto.nodes))
        .collect();
    let mut shells = Vec::new();
    let mut grid = Array3::<Complex64>::zeros(counts);
    for c in 0..space.dim {
        for element in 0..space.elements.len() {
            let parts: Vec<_> =
                samplers.iter().zip(grid_position(axes, element)).map(|(axis, k)| &axis[k]).collect();
            let [(x, nx), (y, ny), (z, nz)] =
                [0, 1, 2].map(|a| parts.get(a).map_or((0, 1), |(first, matrix)| (*first, matrix.nrows())));
            if nx * ny * nz > 0 {
                let matrices: Vec<_> = parts.iter().map(|(_, matrix)| matrix).collect();
                let values =
                    plain::tensor(&matrices, &space.element_velocity(view.velocity().values(), element, c));
                values.iter().enumerate().for_each(|(k, value)| {
                    grid[[x + k % nx, y + k / nx % ny, z + k / (nx * ny)]] = value.into()
                });
            }
        }
        for (a, &count) in counts.iter().enumerate() {
            let fft = FftPlanner::new().plan_fft_forward(count);
            for mut lane in grid.lanes_mut(ndarray::Axis(a)) {
                let mut line = lane.to_vec();
                fft.process(&mut line);
                lane.assign(&ndarray::aview1(&line));
            }
        }
        for (index, coefficient) in grid.indexed_iter() {
            let index: [usize; 3] = index.into();
            let wave = |a: usize| index[a].min(counts[a] - index[a]) as f64 * longest / lengths[a];
            let shell = (0..space.dim).map(|a| wave(a).powi(2)).sum::<f64>().sqrt().round() as usize;
            shells.resize(shells.len().max(shell + 1), 0.0);
            shells[shell] += 0.5 * coefficient.norm_sqr() / (grid.len() as f64).powi(2);
        }
    }
    Ok(shells.into_iter().enumerate().map(|(shell, energy)| (shell as f64 * TAU / longest, energy)).collect())
}

/// For each element of an axis, the first of `count` even points that it holds, and the matrix to them.
fn even_samples(axis: &Axis, count: usize, nodes: &[f64]) -> Vec<(usize, Array2<f64>)> {
    let (start, end) = (axis.edges[0], axis.edges[axis.elements()]);
    let points: Vec<f64> =
        (0..count).map(|k| start + (end - start) * (k as f64 + 0.5) / count as f64).collect();
    let of_element = |pair: &[f64]| {
        let [first, last] = [pair[0], pair[1]].map(|edge| points.partition_point(|&x| x < edge));
        let reference: Vec<f64> =
            points[first..last].iter().map(|x| 2.0 * (x - pair[0]) / (pair[1] - pair[0]) - 1.0).collect();
        (first, interpolation(nodes, &reference))
    };
    axis.edges.windows(2).map(of_element).collect()
}
