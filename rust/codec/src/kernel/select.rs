//! Chooses, for one job, among the many compiled forms of the [loop](super::pass).

use super::aliasing::Direction::{self, Forwards};
use super::aliasing::clear_direction;
use super::pairs::Paired;
use super::pass::{Action, COMPARE, GROUP, Job, STORE, STREAM, keeps_tables_in_registers};
use super::vector::{LINE, Multiplier, One, Twice, Vector};

/// Cells of this length do not stay in the second-level cache. A lookup kernel then gains more
/// from the CPU's own prefetching, which works best forwards, than it loses to aliasing.
const LONG_CELL: usize = 256 << 10;

/// Compiles [`pass`](super::pass::pass) with an instruction set switched on. Each backend has one.
pub(super) trait Compiled {
    unsafe fn pass<M: Multiplier, const ACTION: u8, const K: usize, const N: usize>(
        job: &Job,
        direction: Direction,
    ) -> bool;
}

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

/// Chooses the length of a step and the direction.
unsafe fn by_action<C: Compiled, Narrow: Multiplier, Wide: Multiplier>(
    job: &Job,
    action: Action,
) -> bool {
    let length = job.end - job.start;
    // SAFETY: as for `run`; a wide loop is given at least one step, and `Wide` is at least two registers.
    unsafe {
        match action {
            Action::Compare => any_inputs::<C, Narrow, COMPARE>(job, Forwards),
            _ if length < Wide::Vector::BYTES => any_inputs::<C, Narrow, STORE>(job, Forwards),
            Action::Stream if gains_from_streaming::<Narrow>(job) => {
                by_shape::<C, Twice<Narrow>, STREAM>(job, Forwards)
            }
            // A step of at most one cache line can be taken in either direction.
            _ if const { Wide::Vector::BYTES <= LINE } => {
                let direction = if Wide::LOOKS_UP && length >= LONG_CELL {
                    None
                } else {
                    clear_direction(job.inputs, job.outputs)
                };
                by_shape::<C, Wide, STORE>(job, direction.unwrap_or(Forwards))
            }
            // AVX-512. With the matrix in registers, steps of one register are the fastest, unless
            // loads alias stores in both directions or there is only one output.
            _ => {
                if const { keeps_tables_in_registers::<Narrow>() }
                    && matches!(job.inputs.len(), 3 | 6 | 10)
                    && let Some(direction) = clear_direction(job.inputs, job.outputs)
                    && (job.outputs.len() > 1 || direction != Forwards)
                {
                    return by_shape::<C, Narrow, STORE>(job, direction);
                }
                // Backwards, steps of two lines would visit lines in the order 8 9 6 7 4 5, which
                // the CPU's prefetcher does not follow.
                by_shape::<C, Wide, STORE>(job, Forwards)
            }
        }
    }
}

/// Lookup kernels serve Zen 3, where a load that aliases a streaming store waits far longer than
/// one that aliases a cached store.
fn gains_from_streaming<M: Multiplier>(job: &Job) -> bool {
    M::Vector::STREAMS
        && (!M::LOOKS_UP || clear_direction(job.inputs, job.outputs) == Some(Forwards))
}

/// Hadoop's built-in policies get loops in which the number of inputs is a constant too.
unsafe fn by_shape<C: Compiled, M: Multiplier, const ACTION: u8>(
    job: &Job,
    direction: Direction,
) -> bool {
    // XOR has RS(6,3)'s loops too, as the benchmarks' measure of what the memory allows.
    let xor = M::TABLE == 0;
    let paired = !job.paired_tables.is_empty();
    // SAFETY: as for `run`; the constants equal the job's counts, and `Paired` has its tables.
    unsafe {
        match (job.inputs.len(), job.outputs.len()) {
            (6, 3) if const { M::LOOKS_UP } && paired => {
                C::pass::<Paired<M>, ACTION, 6, 3>(job, direction)
            }
            (6, 3) => C::pass::<M, ACTION, 6, 3>(job, direction),
            (6, 2) if !xor => C::pass::<M, ACTION, 6, 2>(job, direction),
            (6, 1) => C::pass::<M, ACTION, 6, 1>(job, direction),
            (3, 2) if !xor => C::pass::<M, ACTION, 3, 2>(job, direction),
            (3, 1) if !xor => C::pass::<M, ACTION, 3, 1>(job, direction),
            (10, 4) if const { M::LOOKS_UP } && paired => {
                C::pass::<Paired<M>, ACTION, 10, 4>(job, direction)
            }
            (10, 4) if !xor => C::pass::<M, ACTION, 10, 4>(job, direction),
            (10, 3) if !xor => C::pass::<M, ACTION, 10, 3>(job, direction),
            (10, 2) if !xor => C::pass::<M, ACTION, 10, 2>(job, direction),
            (10, 1) if !xor => C::pass::<M, ACTION, 10, 1>(job, direction),
            (2, 1) if xor => C::pass::<M, ACTION, 2, 1>(job, direction),
            _ => any_inputs::<C, M, ACTION>(job, direction),
        }
    }
}

unsafe fn any_inputs<C: Compiled, M: Multiplier, const ACTION: u8>(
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
