//! Multiplication by table lookup: a byte shuffle finds the product with each nibble.

use super::vector::{Multiplier, Vector};

/// A vector with a byte shuffle. The contract is that of [`Vector`].
pub(super) trait Shuffle: Vector {
    /// Sixteen bytes, repeated across the vector.
    unsafe fn table(from: *const u8) -> Self;
    /// The low and the high nibble of each byte.
    unsafe fn nibbles(self) -> [Self; 2];
    /// Looks each of `nibbles` up in this table.
    unsafe fn look_up(self, nibbles: Self) -> Self;
}

/// Multiplies by the tables of [`nibbles`](super::factor::nibbles).
pub(super) struct Lookup<V>(V);

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "the vector's contract is the multiplier's"
)]
impl<V: Shuffle> Multiplier for Lookup<V> {
    type Vector = V;
    type Operand = [V; 2];
    type Factor = [V; 2];

    const TABLE: usize = 32;
    const LOOKS_UP: bool = true;

    #[inline(always)]
    unsafe fn factor(table: *const u8) -> [V; 2] {
        [V::table(table), V::table(table.add(16))]
    }

    #[inline(always)]
    unsafe fn operand(vector: V) -> [V; 2] {
        vector.nibbles()
    }

    #[inline(always)]
    unsafe fn multiply([low, high]: [V; 2], factor: [V; 2]) -> V {
        factor[0].look_up(low).xor(factor[1].look_up(high))
    }
}
