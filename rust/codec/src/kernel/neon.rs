//! NEON: every aarch64 server.

#![expect(
    unsafe_op_in_unsafe_fn,
    reason = "intrinsics under the traits' contract"
)]

use std::arch::aarch64::*;

use super::shuffle::{Lookup, Shuffle};
use super::vector::{Multiplier, Twice, Vector};

super::backend::backend!("neon", Lookup<uint8x16_t>, Twice<Lookup<uint8x16_t>>, super::factor::nibbles, is_aarch64_feature_detected: "neon");

impl Vector for uint8x16_t {
    const BYTES: usize = 16;

    #[inline(always)]
    unsafe fn zero() -> Self {
        vdupq_n_u8(0)
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        vld1q_u8(from)
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        vst1q_u8(to, self);
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        veorq_u8(self, other)
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        vmaxvq_u8(self) == 0
    }
}

impl Shuffle for uint8x16_t {
    #[inline(always)]
    unsafe fn table(from: *const u8) -> Self {
        vld1q_u8(from)
    }

    #[inline(always)]
    unsafe fn nibbles(self) -> [Self; 2] {
        [vandq_u8(self, vdupq_n_u8(0x0f)), vshrq_n_u8::<4>(self)]
    }

    #[inline(always)]
    unsafe fn look_up(self, nibbles: Self) -> Self {
        vqtbl1q_u8(self, nibbles)
    }
}
