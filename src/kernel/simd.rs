//! The lanes of a batch, and the choice of vector instructions at run time.

/// The elements in a batch. Every kernel and every layout follows it.
pub(crate) const LANES: usize = if cfg!(feature = "four-lanes") { 4 } else { 8 };

/// One value from each element of a batch, as it lies in memory.
pub(crate) type Lanes = [f64; LANES];

/// Compiles a function once for each instruction set, and calls the best one that the processor has.
///
/// The body sees the names of that set's module in `registers.rs`, of which `V` holds one [`Lanes`].
macro_rules! vectorized {
    ($(#[$attribute:meta])* $visibility:vis fn $name:ident $(<$(const $constant:ident: $kind:ty),*>)?
        ($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block) => {
        $(#[$attribute])*
        // Indices name the axes of small tensors here, which iterators would hide.
        #[allow(unsafe_code, unused_imports, clippy::needless_range_loop)]
        $visibility fn $name $(<$(const $constant: $kind),*>)? ($($argument: $type),*) $(-> $result)? {
            #[cfg(target_arch = "x86_64")]
            {
                #[target_feature(enable = "avx512f,avx512dq,avx512vl")]
                fn avx512 $(<$(const $constant: $kind),*>)? ($($argument: $type),*) $(-> $result)? {
                    use $crate::kernel::registers::avx512::*;
                    $body
                }
                #[target_feature(enable = "avx2,fma")]
                fn avx2 $(<$(const $constant: $kind),*>)? ($($argument: $type),*) $(-> $result)? {
                    use $crate::kernel::registers::avx2::*;
                    $body
                }
                // SAFETY: the processor has these instructions.
                match $crate::kernel::instructions() {
                    $crate::kernel::Instructions::Avx512 => return unsafe { avx512 $(::<$($constant),*>)? ($($argument),*) },
                    $crate::kernel::Instructions::Avx2 => return unsafe { avx2 $(::<$($constant),*>)? ($($argument),*) },
                    $crate::kernel::Instructions::Portable => {}
                }
            }
            #[inline(never)]
            fn portable $(<$(const $constant: $kind),*>)? ($($argument: $type),*) $(-> $result)? {
                use $crate::kernel::registers::portable::*;
                $body
            }
            portable $(::<$($constant),*>)? ($($argument),*)
        }
    };
}
pub(crate) use vectorized;

/// An instruction set. AVX2 and AVX-512 do the same arithmetic in the same order, so a kernel gives the same bits with both.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Instructions {
    Portable,
    Avx2,
    Avx512,
}

/// The best instruction set that the processor has. The variable `PDRLM_SIMD` limits it to `avx2`, or turns SIMD `off`.
#[cfg(target_arch = "x86_64")]
#[inline]
pub(crate) fn instructions() -> Instructions {
    static CHOICE: std::sync::LazyLock<Instructions> = std::sync::LazyLock::new(|| {
        let limit = std::env::var("PDRLM_SIMD").unwrap_or_default();
        let has_avx2 = is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma");
        let has_avx512 = is_x86_feature_detected!("avx512f")
            && is_x86_feature_detected!("avx512dq")
            && is_x86_feature_detected!("avx512vl");
        match (has_avx2 && limit != "off", has_avx512 && limit != "avx2") {
            (false, _) => Instructions::Portable,
            (true, false) => Instructions::Avx2,
            (true, true) => Instructions::Avx512,
        }
    });
    *CHOICE
}

/// The name of the instructions in use.
pub(crate) fn instruction_set() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    match instructions() {
        Instructions::Avx512 => return "AVX-512",
        Instructions::Avx2 => return "AVX2 and FMA",
        Instructions::Portable => {}
    }
    "portable"
}

/// Runs plain loops with AVX2, where the compiler can vectorise them. They are memory-bound, so AVX-512 gains nothing.
///
/// Only code that is inlined here gets AVX2, so `work` and the closures that it calls should be `#[inline(always)]`.
#[inline(always)]
pub(super) fn with_avx2<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if instructions() != Instructions::Portable {
        #[target_feature(enable = "avx2,fma")]
        fn wide<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has these instructions.
        return unsafe { wide(work) };
    }
    work()
}
