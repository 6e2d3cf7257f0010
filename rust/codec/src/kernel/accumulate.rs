//! A second, smaller loop: add one input's products to what the outputs already hold. A writer
//! uses it to build parity as cells pass, without keeping the stripe's data.

use super::pass::{GROUP, Job};
use super::vector::{Multiplier, One, Vector};

/// Runs the loop that suits the job.
///
/// # Safety
///
/// The job must be sound (see [`Job`]), with one input and a range that is a whole number of
/// vectors. The CPU must have the multiplier's instructions.
#[inline(always)]
pub(super) unsafe fn run<M: Multiplier>(job: &Job) {
    // SAFETY: the caller's promises are passed on; only `One` is given no tables.
    unsafe {
        if job.tables.is_empty() {
            by_outputs::<One<M::Vector>>(job)
        } else {
            by_outputs::<M>(job)
        }
    }
}

#[inline(always)]
unsafe fn by_outputs<M: Multiplier>(job: &Job) {
    // SAFETY: as for `run`; the constant equals the job's count of outputs.
    unsafe {
        match job.outputs.len() {
            1 => add::<M, 1>(job),
            2 => add::<M, 2>(job),
            3 => add::<M, 3>(job),
            _ => add::<M, GROUP>(job),
        }
    }
}

/// Unlike those of a pass, these steps never overlap: a product added twice would cancel.
#[inline(always)]
unsafe fn add<M: Multiplier, const N: usize>(job: &Job) {
    let input = job.inputs[0].as_ptr();
    let outputs: [*mut u8; N] = std::array::from_fn(|output| job.outputs[output]);
    // SAFETY: each step lies inside the range, and there is a table for each output.
    unsafe {
        let mut factors = [M::factor(job.tables.as_ptr()); N];
        for (output, factor) in factors.iter_mut().enumerate() {
            *factor = M::factor(job.tables.as_ptr().add(output * M::TABLE));
        }
        for at in (job.start..job.end).step_by(M::Vector::BYTES) {
            let operand = M::operand(M::Vector::load(input.add(at)));
            for (output, factor) in outputs.into_iter().zip(factors) {
                let sum = output.add(at);
                M::Vector::load(sum)
                    .xor(M::multiply(operand, factor))
                    .store(sum);
            }
        }
    }
}
