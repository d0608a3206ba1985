//! Partitions a mesh into compact parts of equal size, by recursive coordinate bisection.

use super::Mesh;
use crate::Point;

impl Mesh {
    /// An order of the elements in which each `share(elements, parts, k)` is compact in space, and so is any short run
    /// within one. It comes from recursive bisection of the element centres.
    pub(crate) fn compact_order(&self, parts: usize) -> Vec<usize> {
        let centre = |element: usize| match self.grid() {
            // Positions in the grid, unlike coordinates, lead to the cut with the fewest faces.
            Some(axes) => super::grid_position(axes, element).map(|i| i as f64),
            None => self.element_points(element, &[0.0])[0],
        };
        let mut centres: Vec<(usize, Point)> = (0..self.element_count()).map(|e| (e, centre(e))).collect();
        let total = centres.len();
        bisect(&mut centres, 0..parts, &|part| total * part / parts);
        centres.into_iter().map(|(element, _)| element).collect()
    }
}

fn bisect(centres: &mut [(usize, Point)], parts: std::ops::Range<usize>, start: &dyn Fn(usize) -> usize) {
    if centres.len() < 2 {
        return;
    }
    let spread = |axis: usize| {
        let mean = centres.iter().map(|(_, x)| x[axis]).sum::<f64>() / centres.len() as f64;
        centres.iter().map(|(_, x)| (x[axis] - mean).abs()).sum::<f64>()
    };
    let axis = (0..3).max_by(|&a, &b| spread(a).total_cmp(&spread(b))).unwrap_or(0);
    let middle = parts.start + parts.len() / 2;
    let (cut, low, high) = match parts.len() {
        1 => (centres.len() / 2, parts.clone(), parts),
        _ => (start(middle) - start(parts.start), parts.start..middle, middle..parts.end),
    };
    centres.select_nth_unstable_by(cut, |(i, x), (j, y)| x[axis].total_cmp(&y[axis]).then(i.cmp(j)));
    let (first, second) = centres.split_at_mut(cut);
    bisect(first, low, start);
    bisect(second, high, start);
}
