//! A time step makes no field-sized allocation. This has a process to itself, for the sake of its allocator.

use pdrlm::{Case, SCHEMES};
use std::alloc::{GlobalAlloc, Layout, System};
use std::sync::atomic::{AtomicUsize, Ordering::Relaxed};

struct Watching;

static LARGEST: AtomicUsize = AtomicUsize::new(0);

// SAFETY: this allocator passes every call on to the system's allocator.
unsafe impl GlobalAlloc for Watching {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        LARGEST.fetch_max(layout.size(), Relaxed);
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, pointer: *mut u8, layout: Layout) {
        unsafe { System.dealloc(pointer, layout) }
    }
}

#[global_allocator]
static ALLOCATOR: Watching = Watching;

#[test]
fn a_step_allocates_nothing_of_the_size_of_a_field() {
    for (scheme, preconditioner) in
        SCHEMES.iter().flat_map(|scheme| ["tensor", "jacobi", "schwarz"].map(|name| (scheme.name(), name)))
    {
        let overrides = [
            &format!("time.scheme={scheme}"),
            &format!("solver.preconditioner={preconditioner}"),
            "mesh.degree=4",
            // A thread allocates its scratch for one batch when it first gets work. A field must dwarf that.
            "mesh.elements=[52,52]",
            "solver.tolerance=1e-3",
            &format!("time.step={}", if preconditioner == "jacobi" { "1/64" } else { "auto" }),
        ];
        // The other fields come with one scheme each, which is enough to take every path of theirs. Their sources are
        // made short, since the automatic step takes long to search long ones.
        let (name, sources): (_, &[&str]) = match scheme {
            "p-drlm3g" => (
                "coupled",
                &[
                    "fluid.force=[t,'T']",
                    "scalar.T.source=C",
                    "scalar.C.source=t-T*C",
                    "magnetic.source=[t,0]",
                ],
            ),
            "p-drlm2" => ("mixing", &["fluid.force=[t,'-phase']", "phase.source=t"]),
            "p-drlm1" => (
                "through",
                &[
                    "fluid={viscosity='0.01*(1+shear_rate)',force=['v*abs(u)','ddx(u)'],filter=1,grad_div='auto'}",
                    "scalar.T={diffusivity='0.01*(1+T^2)',boundary={xmin.value=1,ymin.flux='-T^4'}}",
                    "boundary.xmax={type='outflow',pressure='t*y'}",
                ],
            ),
            _ => (
                "through",
                &[
                    "boundary={default.type='slip',xmin={type='velocity',flow_rate='t'},xmax={type='pressure',pressure='hydrostatic'}}",
                    "scalar.T={diffusivity=0.1,boundary.default.inflow='t'}",
                    "fluid.force=[0,'T']",
                    "magnetic={diffusivity=1,applied=['x','-y'],boundary.default.type='conducting'}",
                ],
            ),
        };
        let overrides = [&overrides[..], sources].concat();
        let mut simulation = Case::example(name, &overrides).unwrap().simulation().unwrap();
        // Each start may allocate, and so may the first step of third order.
        (0..5).for_each(|_| simulation.step().unwrap());
        LARGEST.store(0, Relaxed);
        (0..3).for_each(|_| simulation.step().unwrap());
        // The smallest field is the pressure.
        let (largest, pressure) = (LARGEST.load(Relaxed), 8 * (52 * 3) * (52 * 3));
        assert!(largest < pressure / 2, "{scheme} with {preconditioner} allocated {largest} bytes");
    }
}
