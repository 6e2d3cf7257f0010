//! The vector registers of x86-64.

#![expect(
    unsafe_op_in_unsafe_fn,
    reason = "each body is one intrinsic under the trait's contract"
)]

use std::arch::x86_64::*;

use super::vector::Vector;

macro_rules! register {
    ($type:ty, $class:ident, $feature:literal, terms: $terms:literal, $zero:ident, $load:ident, $store:ident, $stream:ident, $xor:ident, |$v:ident| $is_zero:expr) => {
        impl Vector for $type {
            const BYTES: usize = size_of::<Self>();
            const TERMS: usize = $terms;
            const STREAMS: bool = true;

            #[inline]
            #[target_feature(enable = $feature)]
            unsafe fn compute_now(mut self) -> Self {
                std::arch::asm!("/* {0} */", inout($class) self, options(nomem, nostack, preserves_flags));
                self
            }

            #[inline(always)]
            unsafe fn zero() -> Self {
                $zero()
            }

            #[inline(always)]
            unsafe fn load(from: *const u8) -> Self {
                $load(from.cast())
            }

            #[inline(always)]
            unsafe fn store(self, to: *mut u8) {
                $store(to.cast(), self);
            }

            #[inline(always)]
            unsafe fn xor(self, other: Self) -> Self {
                $xor(self, other)
            }

            #[inline(always)]
            unsafe fn is_zero(self) -> bool {
                let $v = self;
                $is_zero
            }

            #[inline(always)]
            unsafe fn stream(self, to: *mut u8) {
                $stream(to.cast(), self);
            }

            #[inline(always)]
            unsafe fn fence() {
                _mm_sfence();
            }

            #[inline(always)]
            unsafe fn prefetch(at: *const u8) {
                _mm_prefetch::<_MM_HINT_T0>(at.cast());
            }
        }
    };
}

register!(
    __m128i, xmm_reg, "sse2", terms: 1,
    _mm_setzero_si128, _mm_loadu_si128, _mm_storeu_si128, _mm_stream_si128, _mm_xor_si128,
    |v| _mm_movemask_epi8(_mm_cmpeq_epi8(v, Self::zero())) == 0xffff
);
register!(
    __m256i, ymm_reg, "avx", terms: 1,
    _mm256_setzero_si256, _mm256_loadu_si256, _mm256_storeu_si256, _mm256_stream_si256, _mm256_xor_si256,
    |v| _mm256_testz_si256(v, v) == 1
);
register!(
    __m512i, zmm_reg, "avx512f", terms: 2,
    _mm512_setzero_si512, _mm512_loadu_si512, _mm512_storeu_si512, _mm512_stream_si512, _mm512_xor_si512,
    |v| _mm512_test_epi64_mask(v, v) == 0
);

/// Defines a multiplier that applies [`bit_matrix`](super::factor::bit_matrix) with GFNI.
macro_rules! affine {
    ($name:ident, $type:ty, $splat:ident, $affine:ident) => {
        struct $name;

        #[expect(
            unsafe_op_in_unsafe_fn,
            reason = "intrinsics under the trait's contract"
        )]
        impl Multiplier for $name {
            type Vector = $type;
            type Operand = $type;
            type Factor = $type;

            const TABLE: usize = 8;

            #[inline(always)]
            unsafe fn factor(table: *const u8) -> $type {
                $splat(table.cast::<i64>().read_unaligned())
            }

            #[inline(always)]
            unsafe fn operand(vector: $type) -> $type {
                vector
            }

            #[inline(always)]
            unsafe fn multiply(operand: $type, factor: $type) -> $type {
                $affine::<0>(operand, factor)
            }
        }
    };
}
pub(super) use affine;
