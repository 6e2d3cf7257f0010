//! SSSE3: x86-64 CPUs and virtual machines without AVX.

use std::arch::x86_64::*;

use super::shuffle::{Lookup, Shuffle};
use super::vector::{Multiplier, Twice};

super::backend::backend!("ssse3", Lookup<__m128i>, Twice<Lookup<__m128i>>, super::factor::nibbles, is_x86_feature_detected: "ssse3");

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "intrinsics under the trait's contract"
)]
impl Shuffle for __m128i {
    #[inline(always)]
    unsafe fn table(from: *const u8) -> Self {
        _mm_loadu_si128(from.cast())
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        let mask = _mm_set1_epi8(0x0f);
        [
            _mm_and_si128(self, mask),
            _mm_and_si128(_mm_srli_epi64::<4>(self), mask),
        ]
    }

    #[inline(always)]
    unsafe fn look_up(self, nibbles: Self) -> Self {
        _mm_shuffle_epi8(self, nibbles)
    }
}
