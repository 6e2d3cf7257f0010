//! Plain 64-bit words, for any CPU: a product is the sum of the products with each set bit.

use super::vector::{Multiplier, Twice, Vector};

super::backend::backend!("portable", Bits, Twice<Bits>, super::factor::powers);

const EACH_BYTE: u64 = 0x0101_0101_0101_0101;

impl Vector for u64 {
    const BYTES: usize = 8;

    #[inline(always)]
    unsafe fn zero() -> Self {
        0
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        // SAFETY: the caller promises eight readable bytes.
        unsafe { from.cast::<Self>().read_unaligned() }
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        // SAFETY: the caller promises eight writable bytes.
        unsafe { to.cast::<Self>().write_unaligned(self) }
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        self ^ other
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        self == 0
    }
}

struct Bits;

impl Multiplier for Bits {
    type Vector = u64;
    /// For each bit, a word whose bytes are 1 where that bit is set.
    type Operand = [u64; 8];
    type Factor = [u8; 8];

    const TABLE: usize = 8;

    #[inline(always)]
    unsafe fn factor(table: *const u8) -> [u8; 8] {
        // SAFETY: the caller promises a table of eight bytes.
        unsafe { table.cast::<[u8; 8]>().read() }
    }

    #[inline(always)]
    unsafe fn operand(vector: u64) -> [u64; 8] {
        std::array::from_fn(|bit| vector >> bit & EACH_BYTE)
    }

    #[inline(always)]
    unsafe fn multiply(operand: [u64; 8], factor: [u8; 8]) -> u64 {
        // Each byte is 0 or 1, so no product carries into its neighbour.
        (0..8).fold(0, |sum, bit| {
            sum ^ operand[bit].wrapping_mul(factor[bit].into())
        })
    }
}
