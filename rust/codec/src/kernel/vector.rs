//! What an instruction set must provide.

/// The size of a cache line. No register is wider.
pub(super) const LINE: usize = 64;

/// A register of bytes.
///
/// # Safety
///
/// Every method needs a CPU with the type's instructions. A pointer must be good for `BYTES`
/// bytes, at any alignment unless the method says otherwise.
pub(super) trait Vector: Copy {
    const BYTES: usize;
    /// How many terms one instruction can add to a sum.
    const TERMS: usize = 1;
    /// Whether [`Self::stream`] differs from a store.
    const STREAMS: bool = false;

    unsafe fn zero() -> Self;
    unsafe fn load(from: *const u8) -> Self;
    unsafe fn store(self, to: *mut u8);
    unsafe fn xor(self, other: Self) -> Self;
    unsafe fn is_zero(self) -> bool;

    /// Makes the compiler finish this value here. Left alone, it puts off the later outputs' sums
    /// and spills the inputs that they need.
    #[inline(always)]
    unsafe fn compute_now(self) -> Self {
        self
    }

    /// Stores past the cache. `to` must be aligned to `BYTES` or to a [`LINE`], and [`Self::fence`] must follow.
    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        // SAFETY: the caller's promises include those of `store`.
        unsafe { self.store(to) }
    }

    /// Orders earlier streaming stores before all later stores.
    #[inline(always)]
    unsafe fn fence() {}

    /// Hints that the vector at `at`, which may be any address, will be needed soon.
    #[inline(always)]
    unsafe fn prefetch(_at: *const u8) {}
}

/// A way to multiply each byte of a vector by one field element.
///
/// # Safety
///
/// As for [`Vector`]. A table is `TABLE` bytes made by the backend's `prepare`.
pub(super) trait Multiplier {
    type Vector: Vector;
    /// A vector made ready to be multiplied several times.
    type Operand: Copy;
    /// A coefficient in registers.
    type Factor: Copy;

    const TABLE: usize;
    /// Whether a product is two table lookups, which makes arithmetic the limit on speed.
    const LOOKS_UP: bool = false;
    /// Whether the pass combines inputs and outputs in [pairs](super::pairs).
    const PAIRED: bool = false;

    unsafe fn factor(table: *const u8) -> Self::Factor;
    unsafe fn operand(vector: Self::Vector) -> Self::Operand;
    unsafe fn multiply(operand: Self::Operand, factor: Self::Factor) -> Self::Vector;
}

/// Multiplies by one: the XOR code.
pub(super) struct One<V>(V);

impl<V: Vector> Multiplier for One<V> {
    type Vector = V;
    type Operand = V;
    type Factor = ();

    const TABLE: usize = 0;

    #[inline(always)]
    unsafe fn factor(_: *const u8) {}

    #[inline(always)]
    unsafe fn operand(vector: V) -> V {
        vector
    }

    #[inline(always)]
    unsafe fn multiply(operand: V, (): ()) -> V {
        operand
    }
}

/// Two registers side by side, so that a factor is loaded once for twice the bytes. Longer
/// steps also suffer less when many cells fall into the same cache sets, as the JVM's do.
#[derive(Clone, Copy)]
pub(super) struct Twice<T>(T, T);

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "each half inherits the caller's promises"
)]
impl<V: Vector> Vector for Twice<V> {
    const BYTES: usize = 2 * V::BYTES;
    const TERMS: usize = V::TERMS;
    const STREAMS: bool = V::STREAMS;

    #[inline(always)]
    unsafe fn compute_now(self) -> Self {
        Self(self.0.compute_now(), self.1.compute_now())
    }

    #[inline(always)]
    unsafe fn zero() -> Self {
        Self(V::zero(), V::zero())
    }

    #[inline(always)]
    unsafe fn load(from: *const u8) -> Self {
        Self(V::load(from), V::load(from.add(V::BYTES)))
    }

    #[inline(always)]
    unsafe fn store(self, to: *mut u8) {
        self.0.store(to);
        self.1.store(to.add(V::BYTES));
    }

    #[inline(always)]
    unsafe fn xor(self, other: Self) -> Self {
        Self(self.0.xor(other.0), self.1.xor(other.1))
    }

    #[inline(always)]
    unsafe fn is_zero(self) -> bool {
        self.0.is_zero() & self.1.is_zero()
    }

    #[inline(always)]
    unsafe fn stream(self, to: *mut u8) {
        self.0.stream(to);
        self.1.stream(to.add(V::BYTES));
    }

    #[inline(always)]
    unsafe fn fence() {
        V::fence();
    }

    #[inline(always)]
    unsafe fn prefetch(at: *const u8) {
        V::prefetch(at);
        if V::BYTES >= LINE {
            V::prefetch(at.wrapping_add(V::BYTES));
        }
    }
}

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "each half inherits the caller's promises"
)]
impl<M: Multiplier> Multiplier for Twice<M> {
    type Vector = Twice<M::Vector>;
    type Operand = Twice<M::Operand>;
    type Factor = M::Factor;

    const TABLE: usize = M::TABLE;
    const LOOKS_UP: bool = M::LOOKS_UP;

    #[inline(always)]
    unsafe fn factor(table: *const u8) -> M::Factor {
        M::factor(table)
    }

    #[inline(always)]
    unsafe fn operand(vector: Self::Vector) -> Self::Operand {
        Twice(M::operand(vector.0), M::operand(vector.1))
    }

    #[inline(always)]
    unsafe fn multiply(operand: Self::Operand, factor: M::Factor) -> Self::Vector {
        Twice(
            M::multiply(operand.0, factor),
            M::multiply(operand.1, factor),
        )
    }
}
