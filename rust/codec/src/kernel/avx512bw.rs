//! AVX-512 without GFNI: Intel's Skylake and Cascade Lake servers.

use std::arch::x86_64::*;

use super::shuffle::{Lookup, Shuffle};
use super::vector::{Multiplier, Twice};

super::backend::backend!("avx512bw", Lookup<__m512i>, Twice<Lookup<__m512i>>, super::factor::nibbles, is_x86_feature_detected: "avx512f", "avx512bw");

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "intrinsics under the trait's contract"
)]
impl Shuffle for __m512i {
    #[inline(always)]
    unsafe fn table(from: *const u8) -> Self {
        _mm512_broadcast_i32x4(_mm_loadu_si128(from.cast()))
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        let mask = _mm512_set1_epi8(0x0f);
        [
            _mm512_and_si512(self, mask),
            _mm512_and_si512(_mm512_srli_epi64::<4>(self), mask),
        ]
    }

    #[inline(always)]
    unsafe fn look_up(self, nibbles: Self) -> Self {
        _mm512_shuffle_epi8(self, nibbles)
    }
}
