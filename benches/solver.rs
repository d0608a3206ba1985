//! The throughput of each operator, each solve and the whole step, in degrees of freedom per second.
//!
//! `cargo bench -- poisson/3d` picks some by name. `RAYON_NUM_THREADS` sets the threads.

use clap::ValueEnum;
use criterion::{BenchmarkId, Criterion, SamplingMode, Throughput, criterion_group, criterion_main};
use pdrlm::{Benchmark, Preconditioner, Work};
use std::time::Duration;

fn all(criterion: &mut Criterion) {
    for &work in Work::value_variants() {
        let name = work.to_possible_value().expect("every work has a name");
        let variants: &[_] = match work {
            Work::VelocitySolve | Work::PressureSolve | Work::Step => &[
                ("box-tensor", false, Preconditioner::Tensor),
                ("curved-schwarz", true, Preconditioner::Schwarz),
                ("curved-jacobi", true, Preconditioner::Jacobi),
            ],
            _ => &[("box", false, Preconditioner::Auto), ("curved", true, Preconditioner::Auto)],
        };
        for (dim, nodes_per_axis) in [(2, 128), (3, 32)] {
            let mut group = criterion.benchmark_group(format!("{}/{dim}d", name.get_name()));
            group.sampling_mode(SamplingMode::Flat);
            for (&(variant, curved, preconditioner), degree) in
                variants.iter().flat_map(|variant| [4, 8, 12, 16].map(|degree| (variant, degree)))
            {
                let mut benchmark =
                    Benchmark::new(work, dim, nodes_per_axis / degree, degree, curved, preconditioner)
                        .expect("the set-up is valid");
                group.throughput(Throughput::Elements(benchmark.dofs() as u64));
                group.bench_function(BenchmarkId::new(variant, degree), |bencher| {
                    // Inside the pool, as a step is.
                    bencher.iter(|| rayon::scope(|_| benchmark.run()).expect("the work succeeds"));
                });
            }
        }
    }
}

criterion_group! {
    name = benches;
    config = Criterion::default().sample_size(10).warm_up_time(Duration::from_millis(200)).measurement_time(Duration::from_millis(800));
    targets = all
}
criterion_main!(benches);
