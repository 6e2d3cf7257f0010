//! AVX2: Intel since Haswell, AMD since Zen.

use std::arch::x86_64::*;

use super::shuffle::{Lookup, Shuffle};
use super::vector::{Multiplier, Twice};

super::backend::backend!("avx2", Lookup<__m256i>, Twice<Lookup<__m256i>>, super::factor::nibbles, is_x86_feature_detected: "avx2");

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "intrinsics under the trait's contract"
)]
impl Shuffle for __m256i {
    #[inline(always)]
    unsafe fn table(from: *const u8) -> Self {
        _mm256_broadcastsi128_si256(_mm_loadu_si128(from.cast()))
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        let mask = _mm256_set1_epi8(0x0f);
        [
            _mm256_and_si256(self, mask),
            _mm256_and_si256(_mm256_srli_epi64::<4>(self), mask),
        ]
    }

    #[inline(always)]
    unsafe fn look_up(self, nibbles: Self) -> Self {
        _mm256_shuffle_epi8(self, nibbles)
    }
}
