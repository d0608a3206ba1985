//! Arguments that do not fit make the kernels panic, and never make them read or write past an array.

use super::*;
use ndarray::{Array2, array};
use std::panic::{AssertUnwindSafe, catch_unwind};

#[track_caller]
fn refused<R>(call: impl FnOnce() -> R) {
    assert!(catch_unwind(AssertUnwindSafe(call)).is_err());
}

fn lanes(len: usize) -> Vec<Lanes> {
    vec![[1.0; LANES]; len]
}

#[test]
fn a_contraction_checks_its_matrix_its_stride_and_both_arrays() {
    refused(|| Contraction::new(array![[1.0, 2.0], [3.0, 4.0]].view()));
    refused(|| Contraction::new(Array2::zeros((0, 3)).view()));
    let matrix = Contraction::new(Array2::ones((3, 2)).view());
    assert_eq!(matrix.apply(2, &lanes(4), &mut lanes(6)), 6);
    // The last stride is 1 in its low 32 bits, where there are more.
    for stride in [0, 3, (usize::MAX << 16 << 16) + 1].into_iter().filter(|&stride| stride != 1) {
        refused(|| matrix.apply(stride, &lanes(4), &mut lanes(6)));
    }
    refused(|| matrix.apply(1, &lanes(5), &mut lanes(9)));
    refused(|| matrix.add(1, &lanes(4), &mut lanes(5)));
    let matrix = Contraction::new(Array2::ones((3, 4)).view());
    refused(|| matrix.add_scaled(1, &lanes(4), &lanes(2), &mut lanes(3)));
    refused(|| LocalInverses::new(2, 4, 1).apply(0, 0.0, &mut lanes(16), &mut lanes(7)));
    refused(|| plain::contract(&Array2::ones((3, 2)), 2, &[1.0; 6]));
}

#[test]
fn a_restriction_checks_its_indices_and_every_array() {
    let index = Vec::from([0, 4].map(|first| std::array::from_fn(|l| first + l as u32 % 4)));
    refused(|| Restriction::new(7, 2, index.clone(), 1));
    refused(|| Restriction::new(8, 3, index.clone(), 1));
    refused(|| Restriction::new(8, 2, index.clone(), 0));
    let restriction = Restriction::new(8, 2, index, 1);
    for (nodes, component, points) in [(7, 0, 2), (8, 1, 2), (8, usize::MAX / 8, 2), (8, 0, 1)] {
        refused(|| restriction.gather(0, &vec![0.0; nodes], component, &mut lanes(points)));
        refused(|| {
            restriction.assemble(&mut vec![0.0; nodes], [points], |_, [local], scatter| {
                scatter.add(component, local);
                []
            })
        });
    }
    refused(|| restriction.gather_scaled(0, &[0.0; 8], 0, &lanes(1), &mut lanes(2)));
    refused(|| restriction.gather(1, &[0.0; 8], 0, &mut lanes(2)));
    refused(|| restriction.for_batches(&mut [0.0; 6], [], |_, [], _| []));
}

#[test]
fn passes_over_vectors_check_their_lengths() {
    refused(|| axpy(1.0, &[1.0; 3], &mut [0.0; 4]));
    refused(|| dot(&[1.0; 3], &[1.0; 4]));
    refused(|| multiply(&lanes(2), &mut lanes(3)));
    refused(|| fork(0, |_| []));
    refused(|| Layout { components: 2, nodes: 4, owned: 4, threads: 1 }.clear(&mut [0.0; 7]));
    refused(|| Lines { length: 3, inner: 2 }.transform(&mut [0.0; 9], 1, |_, _, _| ()));
    let mut blocks = BlockDiagonal::default();
    refused(|| blocks.push(Array2::ones((2, 3)).view()));
    blocks.push(Array2::ones((3, 3)).view());
    refused(|| blocks.apply(&[Row::default(); 2], &mut [Row::default(); 3]));
}
