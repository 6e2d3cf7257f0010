//! The loop, written once: read a vector of each input, and finish a vector of each output.

use super::aliasing::{Direction, clear_direction};
use super::vector::{LINE, Multiplier, One, Twice, Vector};

/// The most outputs that one pass makes; their sums stay in registers.
pub(super) const GROUP: usize = 4;

/// How far ahead, in bytes, a streaming pass fetches its cells.
const LEAD: usize = 256;

/// The size of a table that fills one register.
const RESIDENT_TABLE: usize = 8;

/// What becomes of the sums.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Store,
    Stream,
    Compare,
}

// The same, as constant parameters.
pub(super) const STORE: u8 = Action::Store as u8;
pub(super) const STREAM: u8 = Action::Stream as u8;
pub(super) const COMPARE: u8 = Action::Compare as u8;

/// One pass over the bytes `start..end` of some cells.
///
/// To run it is sound when:
/// - there are 1 to [`GROUP`] outputs, and all cells reach `end`;
/// - the range is at least one vector long;
/// - unless it only compares, the outputs are writable and overlap no other cell;
/// - to stream, `start` and `end` are aligned to a cache line in every output;
/// - `tables` has the backend's table for each input and, within that, each output, or is empty
///   when all coefficients are one.
pub(super) struct Job<'a> {
    pub tables: &'a [u8],
    pub inputs: &'a [&'a [u8]],
    pub outputs: &'a [*mut u8],
    pub start: usize,
    pub end: usize,
}

/// Compiles [`pass`] with an instruction set switched on. See [`backend`].
pub(super) trait Compiled {
    unsafe fn pass<M: Multiplier, const ACTION: u8, const K: usize, const N: usize>(
        job: &Job,
        direction: Direction,
    ) -> bool;
}

/// Defines a file's `BACKEND` from a multiplier of one register, one of a whole step, and the CPU
/// features that they need.
macro_rules! backend {
    ($name:literal, $narrow:ty, $wide:ty, $prepare:path $(, $detect:ident: $($feature:tt),+)?) => {
        pub(super) const BACKEND: super::Backend = super::Backend {
            name: $name,
            detect: || true $($(&& std::arch::$detect!($feature))+)?,
            prepare: $prepare,
            width: <<$narrow as Multiplier>::Vector as super::vector::Vector>::BYTES,
            run: super::pass::run::<Target, $narrow, $wide>,
            accumulate,
        };

        $($(#[target_feature(enable = $feature)])+)?
        unsafe fn accumulate(job: &super::pass::Job) {
            // SAFETY: the caller vouches for the job and for the CPU.
            unsafe { super::accumulate::run::<$narrow>(job) }
        }

        struct Target;

        impl super::pass::Compiled for Target {
            $($(#[target_feature(enable = $feature)])+)?
            unsafe fn pass<M: Multiplier, const ACTION: u8, const K: usize, const N: usize>(
                job: &super::pass::Job,
                direction: super::aliasing::Direction,
            ) -> bool {
                // SAFETY: the caller vouches for the job and for the CPU.
                unsafe { super::pass::pass::<M, ACTION, K, N>(job, direction) }
            }
        }
    };
}
pub(super) use backend;

/// Runs the loop that suits the job. False if a comparison found a difference.
///
/// # Safety
///
/// The job must be sound (see [`Job`]), and the CPU must have the multipliers' instructions.
pub(super) unsafe fn run<C: Compiled, Narrow: Multiplier, Wide: Multiplier>(
    job: &Job,
    action: Action,
) -> bool {
    // SAFETY: the caller's promises are passed on; only `One` is given no tables.
    unsafe {
        if job.tables.is_empty() {
            by_action::<C, One<Narrow::Vector>, One<Wide::Vector>>(job, action)
        } else {
            by_action::<C, Narrow, Wide>(job, action)
        }
    }
}

unsafe fn by_action<C: Compiled, Narrow: Multiplier, Wide: Multiplier>(
    job: &Job,
    action: Action,
) -> bool {
    use Direction::Forwards;
    let short = job.end - job.start < Wide::Vector::BYTES;
    // SAFETY: as for `run`; a wide loop is given at least one step, and `Wide` is at least two registers.
    unsafe {
        match action {
            Action::Compare => general::<C, Narrow, COMPARE>(job, Forwards),
            _ if short => general::<C, Narrow, STORE>(job, Forwards),
            // Memory keeps more fetches in flight when the steps are short.
            Action::Stream if Narrow::Vector::STREAMS => {
                specialised::<C, Twice<Narrow>, STREAM>(job, Forwards)
            }
            _ if const { Wide::Vector::BYTES <= LINE } => {
                let direction = clear_direction(job.inputs, job.outputs);
                specialised::<C, Wide, STORE>(job, direction.unwrap_or(Forwards))
            }
            // In the unrolled loops, steps of one line are the fastest, unless loads collide with
            // stores or there is only one output.
            _ => {
                if const { is_resident::<Narrow>() }
                    && matches!(job.inputs.len(), 3 | 6 | 10)
                    && let Some(direction) = clear_direction(job.inputs, job.outputs)
                    && (job.outputs.len() > 1 || direction != Forwards)
                {
                    return specialised::<C, Narrow, STORE>(job, direction);
                }
                // Longer steps taken backwards would zigzag, and defeat the CPU's prefetching.
                specialised::<C, Wide, STORE>(job, Forwards)
            }
        }
    }
}

/// Whether a step is one register as wide as a line, and a factor needs no more. AVX-512 then has
/// room to keep RS(6,3)'s whole matrix in registers.
const fn is_resident<M: Multiplier>() -> bool {
    M::Vector::BYTES == LINE && align_of::<M::Vector>() == LINE && M::TABLE <= RESIDENT_TABLE
}

/// Hadoop's built-in policies get loops in which the number of inputs is a constant too.
unsafe fn specialised<C: Compiled, M: Multiplier, const ACTION: u8>(
    job: &Job,
    direction: Direction,
) -> bool {
    // XOR has RS(6,3)'s loops too, as the benchmarks' measure of what the memory allows.
    let xor = M::TABLE == 0;
    // SAFETY: as for `run`; the constants equal the job's counts.
    unsafe {
        match (job.inputs.len(), job.outputs.len()) {
            (6, 3) => C::pass::<M, ACTION, 6, 3>(job, direction),
            (6, 2) if !xor => C::pass::<M, ACTION, 6, 2>(job, direction),
            (6, 1) => C::pass::<M, ACTION, 6, 1>(job, direction),
            (3, 2) if !xor => C::pass::<M, ACTION, 3, 2>(job, direction),
            (3, 1) if !xor => C::pass::<M, ACTION, 3, 1>(job, direction),
            (10, 4) if !xor => C::pass::<M, ACTION, 10, 4>(job, direction),
            (10, 3) if !xor => C::pass::<M, ACTION, 10, 3>(job, direction),
            (10, 2) if !xor => C::pass::<M, ACTION, 10, 2>(job, direction),
            (10, 1) if !xor => C::pass::<M, ACTION, 10, 1>(job, direction),
            (2, 1) if xor => C::pass::<M, ACTION, 2, 1>(job, direction),
            _ => general::<C, M, ACTION>(job, direction),
        }
    }
}

unsafe fn general<C: Compiled, M: Multiplier, const ACTION: u8>(
    job: &Job,
    direction: Direction,
) -> bool {
    // SAFETY: as for `run`; the constant equals the job's count of outputs.
    unsafe {
        match job.outputs.len() {
            1 => C::pass::<M, ACTION, 0, 1>(job, direction),
            2 => C::pass::<M, ACTION, 0, 2>(job, direction),
            3 => C::pass::<M, ACTION, 0, 3>(job, direction),
            _ => C::pass::<M, ACTION, 0, GROUP>(job, direction),
        }
    }
}

/// Makes `N` outputs from `K` inputs, or from any number if `K` is zero.
///
/// One step lies at each end of the range, and those between are aligned in the first
/// output. Neighbours may overlap, which only writes the same bytes twice.
///
/// Closures would not inherit the instruction set, so there are none around the intrinsics.
///
/// # Safety
///
/// As for [`run`].
#[inline(always)]
#[expect(
    clippy::needless_range_loop,
    reason = "the indexes run over several arrays at once"
)]
pub(super) unsafe fn pass<M: Multiplier, const ACTION: u8, const K: usize, const N: usize>(
    job: &Job,
    direction: Direction,
) -> bool {
    const { assert!(K <= 10, "`unrolled` lists ten inputs") };
    let width = M::Vector::BYTES;
    let count = if K == 0 { job.inputs.len() } else { K };
    // Local copies cannot be changed by the stores, so they can live in registers.
    let cells = job.inputs;
    let inputs: [*const u8; K] = std::array::from_fn(|input| cells[input].as_ptr());
    let outputs: [*mut u8; N] = std::array::from_fn(|output| job.outputs[output]);
    let mut copy = [[0; RESIDENT_TABLE * GROUP]; K];
    let tables = if const { is_resident::<M>() && K > 0 && K * N <= 20 } {
        let copy = &mut copy.as_flattened_mut()[..K * N * M::TABLE];
        copy.copy_from_slice(&job.tables[..K * N * M::TABLE]);
        copy.as_ptr()
    } else {
        job.tables.as_ptr()
    };

    // SAFETY: `at` stays within `start..=end - width`, so each access lies inside its cell, and
    // each table index is below inputs × outputs. Prefetches may point anywhere.
    unsafe {
        let (start, last) = (job.start, job.end - width);
        let backwards = ACTION == STORE && width <= LINE && direction == Direction::Backwards;
        let skew = if backwards {
            (outputs[0].addr() + job.end).wrapping_neg()
        } else {
            outputs[0].addr() + start
        };
        // Distances from where the pass begins.
        let (mut done, mut next) = (0, width - skew % width.min(LINE));
        loop {
            let at = if backwards { last - done } else { start + done };
            let mut sums = [M::Vector::zero(); N];
            macro_rules! add {
                ($input:expr, $cell:expr) => {
                    let tables = tables.add($input * N * M::TABLE);
                    let settle = $input % M::Vector::TERMS == 0 || $input + 1 == count;
                    add_products::<M, ACTION, N>(&mut sums, $cell.add(at), tables, settle);
                };
            }
            // Spelt out, because the compiler declines to unroll the longer loops.
            macro_rules! unrolled {
                ($($input:literal)+) => {
                    $(if let Some(cell) = inputs.get($input) {
                        add!($input, cell);
                    })+
                };
            }
            unrolled!(0 1 2 3 4 5 6 7 8 9);
            for input in K..count {
                add!(input, cells[input].as_ptr());
            }
            for output in 0..N {
                let to = outputs[output].add(at);
                if ACTION == COMPARE {
                    if !sums[output].xor(M::Vector::load(to)).is_zero() {
                        return false;
                    }
                } else if ACTION == STREAM && output < count / 2 {
                    // Memory takes writes at about half the pace at which the cache gives
                    // inputs, so any further outputs are cached.
                    sums[output].stream(to);
                } else {
                    if ACTION == STREAM {
                        M::Vector::prefetch(to.wrapping_add(LEAD));
                    }
                    sums[output].store(to);
                }
            }
            if done == last - start {
                break;
            }
            done = next.min(last - start);
            next += width;
        }
        if ACTION == STREAM {
            M::Vector::fence();
        }
    }
    true
}

/// Adds the products of one input's vector to the sums.
///
/// # Safety
///
/// `from` must point to a vector and `tables` to `N` tables, and the CPU must suit `M`.
#[inline(always)]
unsafe fn add_products<M: Multiplier, const ACTION: u8, const N: usize>(
    sums: &mut [M::Vector; N],
    from: *const u8,
    tables: *const u8,
    settle: bool,
) {
    // SAFETY: these are the caller's promises.
    unsafe {
        if ACTION == STREAM {
            M::Vector::prefetch(from.wrapping_add(LEAD));
        }
        let operand = M::operand(M::Vector::load(from));
        for (output, sum) in sums.iter_mut().enumerate() {
            *sum = sum.xor(M::multiply(
                operand,
                M::factor(tables.add(output * M::TABLE)),
            ));
            if settle {
                *sum = sum.settle();
            }
        }
    }
}
