//! Four-lane vectors, and the choice of their instructions at run time.

use std::ops::{Add, Div, Mul, Sub};

/// The elements in a batch.
pub(crate) const LANES: usize = 4;

/// One value from each element of a batch, as it lies in memory.
pub(crate) type Lanes = [f64; LANES];

/// Compiles a function once for each instruction set, and calls the best one that the processor has.
///
/// In the body, `V` names the vector type.
macro_rules! vectorized {
    ($(#[$attribute:meta])* $visibility:vis fn $name:ident $(<$(const $constant:ident: $kind:ty),*>)?
        ($($argument:ident: $type:ty),* $(,)?) $(-> $result:ty)? $body:block) => {
        $(#[$attribute])*
        // Indices name the axes of small tensors here, which iterators would hide.
        #[allow(unsafe_code, clippy::needless_range_loop)]
        $visibility fn $name $(<$(const $constant: $kind),*>)? ($($argument: $type),*) $(-> $result)? {
            #[cfg(target_arch = "x86_64")]
            if $crate::kernel::use_avx2() {
                #[target_feature(enable = "avx2,fma")]
                fn wide $(<$(const $constant: $kind),*>)? ($($argument: $type),*) $(-> $result)? {
                    type V = $crate::kernel::Avx2;
                    $body
                }
                // SAFETY: the processor has these instructions.
                return unsafe { wide $(::<$($constant),*>)? ($($argument),*) };
            }
            #[inline(never)]
            fn portable $(<$(const $constant: $kind),*>)? ($($argument: $type),*) $(-> $result)? {
                type V = $crate::kernel::Portable;
                $body
            }
            portable $(::<$($constant),*>)? ($($argument),*)
        }
    };
}
pub(crate) use vectorized;

/// Whether to use AVX2 and FMA. `PDRLM_SIMD=off` in the environment turns them off.
#[cfg(target_arch = "x86_64")]
#[inline]
pub(crate) fn use_avx2() -> bool {
    static CHOICE: std::sync::LazyLock<bool> = std::sync::LazyLock::new(|| {
        let off = std::env::var_os("PDRLM_SIMD").is_some_and(|value| value == "off");
        !off && is_x86_feature_detected!("avx2") && is_x86_feature_detected!("fma")
    });
    *CHOICE
}

/// The name of the instructions in use.
pub(crate) fn instruction_set() -> &'static str {
    #[cfg(target_arch = "x86_64")]
    if use_avx2() {
        return "AVX2 and FMA";
    }
    "portable"
}

/// Runs plain loops with the widest vectors, where the compiler can vectorise them.
#[inline(always)]
pub(super) fn widened<R>(work: impl FnOnce() -> R) -> R {
    #[cfg(target_arch = "x86_64")]
    if use_avx2() {
        #[target_feature(enable = "avx2,fma")]
        fn wide<R>(work: impl FnOnce() -> R) -> R {
            work()
        }
        // SAFETY: the processor has these instructions.
        return unsafe { wide(work) };
    }
    work()
}

/// A vector in whatever instructions the compiler's target has.
#[derive(Clone, Copy)]
pub(crate) struct Portable(Lanes);

impl Portable {
    #[inline(always)]
    pub fn load(lanes: Lanes) -> Self {
        Self(lanes)
    }

    #[inline(always)]
    pub fn splat(value: f64) -> Self {
        Self([value; LANES])
    }

    #[inline(always)]
    pub fn store(self) -> Lanes {
        self.0
    }

    /// `self * factor + term`
    #[inline(always)]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        if cfg!(target_arch = "aarch64") {
            Self(std::array::from_fn(|l| self.0[l].mul_add(factor.0[l], term.0[l])))
        } else {
            self * factor + term
        }
    }

    /// The value, negated where `sign` is negative.
    #[inline(always)]
    pub fn times_sign(self, sign: Self) -> Self {
        self * Self(sign.0.map(|sign| 1f64.copysign(sign)))
    }

    #[inline(always)]
    pub fn max(self, other: Self) -> Self {
        Self(std::array::from_fn(|l| self.0[l].max(other.0[l])))
    }

    #[inline(always)]
    pub fn sqrt(self) -> Self {
        Self(self.0.map(f64::sqrt))
    }

    #[inline(always)]
    pub fn transpose(rows: [Self; LANES]) -> [Self; LANES] {
        std::array::from_fn(|i| Self(rows.map(|row| row.0[i])))
    }
}

#[cfg(target_arch = "x86_64")]
use std::arch::x86_64::*;

/// An AVX2 register. Only code that is compiled for AVX2 and FMA can make one, so holding one proves
/// that the processor has them.
#[cfg(target_arch = "x86_64")]
#[derive(Clone, Copy)]
pub(crate) struct Avx2(__m256d);

#[cfg(target_arch = "x86_64")]
impl Avx2 {
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn load(lanes: Lanes) -> Self {
        Self(bytemuck::cast(lanes))
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn splat(value: f64) -> Self {
        Self(_mm256_set1_pd(value))
    }

    #[inline(always)]
    pub fn store(self) -> Lanes {
        bytemuck::cast(self.0)
    }

    /// `self * factor + term`
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn mul_add(self, factor: Self, term: Self) -> Self {
        Self(_mm256_fmadd_pd(self.0, factor.0, term.0))
    }

    /// The value, negated where `sign` is negative.
    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn times_sign(self, sign: Self) -> Self {
        Self(_mm256_xor_pd(self.0, _mm256_and_pd(sign.0, _mm256_set1_pd(-0.0))))
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn max(self, other: Self) -> Self {
        Self(_mm256_max_pd(self.0, other.0))
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn sqrt(self) -> Self {
        Self(_mm256_sqrt_pd(self.0))
    }

    #[inline]
    #[target_feature(enable = "avx2,fma")]
    pub fn transpose([a, b, c, d]: [Self; LANES]) -> [Self; LANES] {
        let (ab_even, ab_odd) = (_mm256_unpacklo_pd(a.0, b.0), _mm256_unpackhi_pd(a.0, b.0));
        let (cd_even, cd_odd) = (_mm256_unpacklo_pd(c.0, d.0), _mm256_unpackhi_pd(c.0, d.0));
        [
            Self(_mm256_permute2f128_pd::<0x20>(ab_even, cd_even)),
            Self(_mm256_permute2f128_pd::<0x20>(ab_odd, cd_odd)),
            Self(_mm256_permute2f128_pd::<0x31>(ab_even, cd_even)),
            Self(_mm256_permute2f128_pd::<0x31>(ab_odd, cd_odd)),
        ]
    }
}

macro_rules! arithmetic {
    ($($operator:ident $method:ident $intrinsic:ident),*) => {$(
        impl $operator for Portable {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let (a, b) = (self.0, other.0);
                Self([a[0].$method(b[0]), a[1].$method(b[1]), a[2].$method(b[2]), a[3].$method(b[3])])
            }
        }

        #[cfg(target_arch = "x86_64")]
        impl $operator for Avx2 {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                // SAFETY: `self` exists, so the processor has the instruction.
                Self(unsafe { $intrinsic(self.0, other.0) })
            }
        }
    )*};
}
arithmetic!(Add add _mm256_add_pd, Sub sub _mm256_sub_pd, Mul mul _mm256_mul_pd, Div div _mm256_div_pd);
