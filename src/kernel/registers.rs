//! The vector types of each instruction set.
//!
//! Each set's module has `Four` and `Eight` for that many numbers, `V` for the lanes of a batch, and `Register` for as many
//! lanes as one register holds. `Single` holds the lanes of a batch in single precision.
//! Only code that is compiled for a set can make its vectors, so holding one proves that the processor has it.

use super::LANES;
use std::ops::{Add, Div, Mul, Sub};

/// Implements the four operators, each from an expression in `$a`, `$b` and the name of its method.
macro_rules! arithmetic {
    ($type:ident, |$a:ident, $b:ident| $add:expr, $sub:expr, $mul:expr, $div:expr) => {
        arithmetic!(@ $type, $a, $b, Add add $add, Sub sub $sub, Mul mul $mul, Div div $div);
    };
    (@ $type:ident, $a:ident, $b:ident, $($operator:ident $method:ident $value:expr),*) => {$(
        impl $operator for $type {
            type Output = Self;
            #[inline(always)]
            fn $method(self, other: Self) -> Self {
                let ($a, $b) = (self.0, other.0);
                Self($value)
            }
        }
    )*};
}

/// Defines a vector of eight as two of four.
macro_rules! pair {
    ($(#[$set:meta])?) => {
        #[derive(Clone, Copy)]
        pub(crate) struct Eight([Four; 2]);

        impl Eight {
            #[inline]
            $(#[$set])?
            pub fn load(values: [f64; 8]) -> Self {
                let [low, high]: [[f64; 4]; 2] = bytemuck::cast(values);
                Self([Four::load(low), Four::load(high)])
            }

            #[inline]
            $(#[$set])?
            pub fn splat(value: f64) -> Self {
                Self([Four::splat(value); 2])
            }

            #[inline(always)]
            pub fn store(self) -> [f64; 8] {
                bytemuck::cast([self.0[0].store(), self.0[1].store()])
            }

            /// `self * factor + term`
            #[inline(always)]
            pub fn mul_add(self, factor: Self, term: Self) -> Self {
                Self([self.0[0].mul_add(factor.0[0], term.0[0]), self.0[1].mul_add(factor.0[1], term.0[1])])
            }

            #[cfg(not(feature = "four-lanes"))]
            #[inline(always)]
            pub fn max(self, other: Self) -> Self {
                Self([self.0[0].max(other.0[0]), self.0[1].max(other.0[1])])
            }

            #[cfg(not(feature = "four-lanes"))]
            #[inline(always)]
            pub fn sqrt(self) -> Self {
                Self([self.0[0].sqrt(), self.0[1].sqrt()])
            }
        }

        arithmetic!(
            Eight,
            |a, b| [a[0] + b[0], a[1] + b[1]],
            [a[0] - b[0], a[1] - b[1]],
            [a[0] * b[0], a[1] * b[1]],
            [a[0] / b[0], a[1] / b[1]]
        );

        pub(crate) type Register = Four;

        /// The rows of eight sums that a matrix product can accumulate in registers.
        pub(crate) const STRIP: usize = 6;
    };
}

/// Defines a vector that is one register of x86-64, from its intrinsics.
#[cfg(target_arch = "x86_64")]
macro_rules! register {
    ($name:ident($inner:ty; $width:literal), $set:literal, $splat:ident, $mul_add:ident, $xor:ident, $max:ident, $sqrt:ident,
        $add:ident, $sub:ident, $mul:ident, $div:ident) => {
        #[derive(Clone, Copy)]
        pub(crate) struct $name($inner);

        // SAFETY: in each block `self` exists, so the processor has the instruction. A register has the layout of its array.
        #[allow(dead_code, reason = "the lane count decides which methods serve")]
        impl $name {
            pub const WIDTH: usize = $width;

            #[inline]
            #[target_feature(enable = $set)]
            pub fn load(values: [f64; $width]) -> Self {
                Self(unsafe { std::mem::transmute::<[f64; $width], $inner>(values) })
            }

            #[inline]
            #[target_feature(enable = $set)]
            pub fn splat(value: f64) -> Self {
                Self($splat(value))
            }

            /// Broadcasts a number that is stored four times: by a plain load if that fills the register.
            #[inline]
            #[target_feature(enable = $set)]
            pub fn repeat(copies: &[f64; 4]) -> Self {
                copies.first_chunk().map_or(Self::splat(copies[0]), |all| Self::load(*all))
            }

            #[inline(always)]
            pub fn store(self) -> [f64; $width] {
                unsafe { std::mem::transmute::<$inner, [f64; $width]>(self.0) }
            }

            /// `self * factor + term`
            #[inline(always)]
            pub fn mul_add(self, factor: Self, term: Self) -> Self {
                Self(unsafe { $mul_add(self.0, factor.0, term.0) })
            }

            /// The value, negated where `sign` is -0 and not 0.
            #[inline(always)]
            pub fn times_sign(self, sign: Self) -> Self {
                Self(unsafe { $xor(self.0, sign.0) })
            }

            #[inline(always)]
            pub fn max(self, other: Self) -> Self {
                Self(unsafe { $max(self.0, other.0) })
            }

            #[inline(always)]
            pub fn sqrt(self) -> Self {
                Self(unsafe { $sqrt(self.0) })
            }
        }

        arithmetic!(
            $name,
            |a, b| unsafe { $add(a, b) },
            unsafe { $sub(a, b) },
            unsafe { $mul(a, b) },
            unsafe { $div(a, b) }
        );
    };
}

/// Defines `V`.
macro_rules! batch {
    () => {
        #[cfg(feature = "four-lanes")]
        pub(crate) type V = Four;
        #[cfg(not(feature = "four-lanes"))]
        pub(crate) type V = Eight;
    };
}

/// Plain arrays, which the compiler vectorises with the baseline instructions of its target.
pub(crate) mod portable {
    use super::*;

    /// Whether a multiply-add is one instruction. Where it is not, `mul_add` is a slow call.
    pub(crate) const FUSES: bool = cfg!(target_arch = "aarch64");

    #[derive(Clone, Copy)]
    pub(crate) struct Four([f64; 4]);

    impl Four {
        pub const WIDTH: usize = 4;

        #[inline(always)]
        pub fn load(values: [f64; 4]) -> Self {
            Self(values)
        }

        #[inline(always)]
        pub fn splat(value: f64) -> Self {
            Self([value; 4])
        }

        #[inline(always)]
        pub fn repeat(copies: &[f64; 4]) -> Self {
            Self(*copies)
        }

        #[inline(always)]
        pub fn store(self) -> [f64; 4] {
            self.0
        }

        /// `self * factor + term`
        #[inline(always)]
        pub fn mul_add(self, factor: Self, term: Self) -> Self {
            match FUSES {
                true => Self(std::array::from_fn(|l| self.0[l].mul_add(factor.0[l], term.0[l]))),
                false => self * factor + term,
            }
        }

        /// The value, negated where `sign` is -0 and not 0.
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
        pub fn transpose(rows: [Self; 4]) -> [Self; 4] {
            std::array::from_fn(|i| Self(rows.map(|row| row.0[i])))
        }
    }

    arithmetic!(
        Four,
        |a, b| [a[0] + b[0], a[1] + b[1], a[2] + b[2], a[3] + b[3]],
        [a[0] - b[0], a[1] - b[1], a[2] - b[2], a[3] - b[3]],
        [a[0] * b[0], a[1] * b[1], a[2] * b[2], a[3] * b[3]],
        [a[0] / b[0], a[1] / b[1], a[2] / b[2], a[3] / b[3]]
    );
    pair!();
    batch!();

    #[derive(Clone, Copy)]
    pub(crate) struct Single([f32; LANES]);

    impl Single {
        #[inline(always)]
        pub fn load(values: [f32; LANES]) -> Self {
            Self(values)
        }

        #[inline(always)]
        pub fn store(self) -> [f32; LANES] {
            self.0
        }

        /// `self * factor + term`
        #[inline(always)]
        pub fn mul_add(self, factor: Self, mut term: Self) -> Self {
            for l in 0..LANES {
                let (a, b, c) = (self.0[l], factor.0[l], term.0[l]);
                term.0[l] = if FUSES { a.mul_add(b, c) } else { a * b + c };
            }
            term
        }
    }
}

/// AVX2 with FMA.
#[cfg(target_arch = "x86_64")]
pub(crate) mod avx2 {
    use super::*;
    use std::arch::x86_64::*;

    pub(crate) const FUSES: bool = true;

    register!(
        Four(__m256d; 4), "avx2,fma", _mm256_set1_pd, _mm256_fmadd_pd, _mm256_xor_pd, _mm256_max_pd, _mm256_sqrt_pd,
        _mm256_add_pd, _mm256_sub_pd, _mm256_mul_pd, _mm256_div_pd
    );
    pair!(#[target_feature(enable = "avx2,fma")]);
    batch!();

    #[cfg(feature = "four-lanes")]
    use {__m128 as SingleRegister, _mm_fmadd_ps as single_mul_add};
    #[cfg(not(feature = "four-lanes"))]
    use {__m256 as SingleRegister, _mm256_fmadd_ps as single_mul_add};

    #[derive(Clone, Copy)]
    pub(crate) struct Single(SingleRegister);

    impl Single {
        #[inline]
        #[target_feature(enable = "avx2,fma")]
        pub fn load(values: [f32; LANES]) -> Self {
            Self(bytemuck::cast(values))
        }

        #[inline(always)]
        pub fn store(self) -> [f32; LANES] {
            bytemuck::cast(self.0)
        }

        /// `self * factor + term`
        #[inline]
        #[target_feature(enable = "avx2,fma")]
        pub fn mul_add(self, factor: Self, term: Self) -> Self {
            Self(single_mul_add(self.0, factor.0, term.0))
        }
    }

    impl Four {
        #[inline]
        #[target_feature(enable = "avx2,fma")]
        pub fn transpose([a, b, c, d]: [Self; 4]) -> [Self; 4] {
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
}

#[cfg(target_arch = "x86_64")]
pub(crate) mod avx512 {
    pub(crate) use super::avx2::{FUSES, Four, Single};
    use super::*;
    use std::arch::x86_64::*;

    register!(
        Eight(__m512d; 8), "avx512f,avx512dq,avx512vl", _mm512_set1_pd, _mm512_fmadd_pd, _mm512_xor_pd, _mm512_max_pd,
        _mm512_sqrt_pd, _mm512_add_pd, _mm512_sub_pd, _mm512_mul_pd, _mm512_div_pd
    );
    batch!();

    pub(crate) type Register = V;
    pub(crate) const STRIP: usize = 14;
}
