//! The loop, written once: read a vector of each input, and finish a vector of each output.

use super::aliasing::Direction;
use super::vector::{LINE, Multiplier, Vector};

/// The most outputs that one pass makes; their sums stay in registers.
pub(super) const GROUP: usize = 4;

/// The size of a GFNI table, which one instruction broadcasts to a register.
const SMALL_TABLE: usize = 8;

/// The tables that fit in AVX-512's 32 registers beside the sums and an input.
const TABLES_IN_REGISTERS: usize = 20;

/// What becomes of the sums.
#[derive(Clone, Copy)]
pub(super) enum Action {
    Store,
    Stream,
    Compare,
}

// An enum cannot be a constant parameter, so the loop takes its `Action` as one of these.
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
///   when all coefficients are one;
/// - `paired_tables` is empty, or has as many tables, made from a [paired](super::pairs) matrix.
pub(super) struct Job<'a> {
    pub tables: &'a [u8],
    pub paired_tables: &'a [u8],
    pub inputs: &'a [&'a [u8]],
    pub outputs: &'a [*mut u8],
    pub start: usize,
    pub end: usize,
}

/// Whether `M` is GFNI on single AVX-512 registers, which can hold RS(6,3)'s whole matrix.
/// The alignment tells one register of 64 bytes from two of 32.
pub(super) const fn keeps_tables_in_registers<M: Multiplier>() -> bool {
    M::Vector::BYTES == LINE && align_of::<M::Vector>() == LINE && M::TABLE <= SMALL_TABLE
}

/// How far ahead, in bytes, a pass prefetches the cell with this index; `None` if it does not.
///
/// A lookup kernel spends so many instructions on each step that the CPU cannot run far enough
/// ahead to fetch by itself. Each of its cells has a different distance, because large buffers
/// begin at the same offset in their pages: with one distance, all the fetches of a step would
/// fall into one cache set, and all cells would miss the TLB in the same step.
const fn prefetch_distance<M: Multiplier>(action: u8, cell: usize) -> Option<usize> {
    if M::LOOKS_UP {
        Some(6 * LINE + cell % 8 * 2 * LINE)
    } else if action == STREAM {
        Some(4 * LINE)
    } else {
        None
    }
}

/// How many outputs of a streaming pass bypass the cache.
///
/// Memory takes writes at about half the rate at which the cache supplies inputs, so it is one for
/// every two inputs. Lookup kernels serve Zen 3, where a third stream nearly halves the speed,
/// and a second gains nothing.
const fn streamed_outputs<M: Multiplier>(inputs: usize) -> usize {
    if M::LOOKS_UP { 1 } else { inputs / 2 }
}

/// Makes `N` outputs from `K` inputs, or from any number if `K` is zero. False if a comparison
/// found a difference.
///
/// The first and the last step lie exactly at the ends of the range. The steps between are aligned
/// in the first output, so they may overlap those two, which only writes the same bytes twice.
///
/// Closures would not inherit the instruction set, so there are none around the intrinsics.
///
/// # Safety
///
/// The job must be sound (see [`Job`]), and the CPU must have the multiplier's instructions.
/// `N`, and `K` unless it is zero, must be the job's counts. `M::PAIRED` needs paired tables.
#[inline(always)]
pub(super) unsafe fn pass<M: Multiplier, const ACTION: u8, const K: usize, const N: usize>(
    job: &Job,
    direction: Direction,
) -> bool {
    const { assert!(K <= 10, "`unrolled` lists ten inputs") };
    const { assert!(!M::PAIRED || (K > 0 && K.is_multiple_of(2))) };
    let width = M::Vector::BYTES;
    let count = if K == 0 { job.inputs.len() } else { K };
    // The compiler knows that no store changes these local copies, so it keeps them in registers.
    let cells = job.inputs;
    let inputs: [*const u8; K] = std::array::from_fn(|input| cells[input].as_ptr());
    let outputs: [*mut u8; N] = std::array::from_fn(|output| job.outputs[output]);
    let mut local_tables = [[0; SMALL_TABLE * GROUP]; K];
    let tables = if const { keeps_tables_in_registers::<M>() && K > 0 && K * N <= TABLES_IN_REGISTERS }
    {
        let copy = &mut local_tables.as_flattened_mut()[..K * N * M::TABLE];
        copy.copy_from_slice(&job.tables[..K * N * M::TABLE]);
        copy.as_ptr()
    } else if M::PAIRED {
        job.paired_tables.as_ptr()
    } else {
        job.tables.as_ptr()
    };

    // SAFETY: `at` stays within `start..=end - width`, so each access lies inside its cell, and
    // each table index is below inputs × outputs. Prefetches may point anywhere.
    unsafe {
        let (start, last) = (job.start, job.end - width);
        let backwards = ACTION == STORE && width <= LINE && direction == Direction::Backwards;
        let misalignment = if backwards {
            (outputs[0].addr() + job.end).wrapping_neg()
        } else {
            outputs[0].addr() + start
        } % width.min(LINE);
        // How far this step and the next lie from the end at which the pass begins.
        let (mut done, mut next) = (0, width - misalignment);
        // Both directions add the same distances, which are under 24 lines. Starting that far back
        // puts them all on the side that a backward pass is going to.
        let prefetch_base = if backwards {
            (24 * LINE).wrapping_neg()
        } else {
            0
        };
        loop {
            let at = if backwards { last - done } else { start + done };
            macro_rules! prefetch {
                ($index:expr, $cell:expr) => {
                    if let Some(distance) = prefetch_distance::<M>(ACTION, $index) {
                        let from = at.wrapping_add(prefetch_base);
                        M::Vector::prefetch($cell.wrapping_add(from).wrapping_add(distance));
                    }
                };
            }
            let mut sums = [M::Vector::zero(); N];
            macro_rules! add {
                ($input:expr, $cell:expr) => {
                    prefetch!($input, $cell);
                    let mut vector = M::Vector::load($cell.add(at));
                    if M::PAIRED && $input % 2 == 0 {
                        vector =
                            vector.xor(M::Vector::load(inputs[($input + 1) % K.max(1)].add(at)));
                    }
                    let tables = tables.add($input * N * M::TABLE);
                    add_products::<M, N>(&mut sums, vector, tables, $input, count);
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
                let mut sum = sums[output];
                if M::PAIRED && output % 2 == 1 {
                    sum = sum.xor(sums[output - 1]);
                }
                if ACTION == COMPARE {
                    prefetch!(output, outputs[output]);
                    if !sum.xor(M::Vector::load(to)).is_zero() {
                        return false;
                    }
                } else if ACTION == STREAM && output < streamed_outputs::<M>(count) {
                    sum.stream(to);
                } else {
                    prefetch!(output, outputs[output]);
                    sum.store(to);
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

/// Adds the products of `vector`, which is input number `input` of `count`, to the sums.
///
/// # Safety
///
/// `tables` must point to `N` tables, and the CPU must suit `M`.
#[inline(always)]
unsafe fn add_products<M: Multiplier, const N: usize>(
    sums: &mut [M::Vector; N],
    vector: M::Vector,
    tables: *const u8,
    input: usize,
    count: usize,
) {
    // Where one instruction adds two terms, a sum is finished only after every second one.
    let finish = input.is_multiple_of(M::Vector::TERMS) || input + 1 == count;
    // SAFETY: these are the caller's promises.
    unsafe {
        let operand = M::operand(vector);
        for (output, sum) in sums.iter_mut().enumerate() {
            // These coefficients of a paired matrix are zero.
            if M::PAIRED && input % 2 == 1 && output % 2 == 1 {
                continue;
            }
            let factor = M::factor(tables.add(output * M::TABLE));
            *sum = sum.xor(M::multiply(operand, factor));
            if finish {
                *sum = sum.compute_now();
            }
        }
    }
}
