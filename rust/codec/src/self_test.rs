//! A known-answer test, so that a miscompiled kernel or a faulty CPU never writes parity.

use crate::{Code, Error, Kernel, Plan, Stores};

/// Several vectors and a ragged end.
const LENGTH: usize = 333;

/// Data units, parity units, whether the code is XOR, and the FNV-1a hash of the parity that
/// Hadoop's Java coders make of [`sample`]. Every specialised loop and the general ones are here.
const ANSWERS: [(u8, u8, bool, u64); 6] = [
    (6, 3, false, 0xd359_a858_8174_7037),
    (3, 2, false, 0x63e5_2551_87fb_4f4e),
    (10, 4, false, 0x2d7f_4fbc_bdb5_5461),
    (7, 5, false, 0xbfea_16a0_2df4_1dbc),
    (2, 1, true, 0x93eb_26b6_d6d4_a6a2),
    (5, 1, true, 0x08db_cd1b_c847_385e),
];

fn sample(unit: u8) -> Vec<u8> {
    let byte = |at: usize| (at * (2 * usize::from(unit) + 1) + at / 7 + usize::from(unit)) as u8;
    (0..LENGTH).map(byte).collect()
}

fn fnv(cells: &[Vec<u8>]) -> u64 {
    let step = |hash: u64, &byte: &u8| (hash ^ u64::from(byte)).wrapping_mul(0x100_0000_01b3);
    cells.iter().flatten().fold(0xcbf2_9ce4_8422_2325, step)
}

/// Makes `targets` from `sources`, or nothing if the kernel disagrees with itself.
fn make(
    kernel: Kernel,
    code: Code,
    stripe: &[Vec<u8>],
    sources: &[u8],
    targets: &[u8],
) -> Option<Vec<Vec<u8>>> {
    let plan = Plan::new(kernel, code, sources, targets).ok()?;
    let inputs: Vec<&[u8]> = sources
        .iter()
        .map(|&unit| &stripe[usize::from(unit)][..])
        .collect();
    let [cached, streamed] = [Stores::Cached, Stores::Streaming].map(|stores| {
        // Cells at one offset in their pages are sure to stream, wherever the memory lies.
        let pitch = LENGTH.next_multiple_of(4096);
        let mut memory = vec![0xff; pitch * (inputs.len() + targets.len())];
        let mut cells = memory.chunks_mut(pitch).map(|cell| &mut cell[..LENGTH]);
        let mut copies: Vec<&[u8]> = Vec::new();
        for (input, cell) in inputs.iter().zip(cells.by_ref()) {
            cell.copy_from_slice(input);
            copies.push(cell);
        }
        let mut outputs: Vec<_> = cells.collect();
        plan.apply_with(stores, &copies, &mut outputs).ok()?;
        Some(outputs.iter().map(|cell| cell.to_vec()).collect::<Vec<_>>())
    });
    let made: Vec<&[u8]> = cached.as_ref()?.iter().map(Vec::as_slice).collect();
    let mut sums = vec![vec![0; LENGTH]; targets.len()];
    let mut outputs: Vec<_> = sums.iter_mut().map(Vec::as_mut_slice).collect();
    for (position, input) in inputs.iter().enumerate() {
        plan.accumulate(position, input, &mut outputs).ok()?;
    }
    (cached == streamed && sums == made && plan.matches(&inputs, &made).ok()?).then_some(sums)
}

fn passes(kernel: Kernel, (k, m, xor, answer): (u8, u8, bool, u64)) -> Option<bool> {
    let code = if xor {
        Code::xor(k.into())
    } else {
        Code::reed_solomon(k.into(), m.into())
    }
    .ok()?;
    let units: Vec<u8> = (0..k + m).collect();
    let (k, m) = (usize::from(k), usize::from(m));
    let mut stripe: Vec<_> = units[..k].iter().copied().map(sample).collect();
    stripe.extend(make(kernel, code, &stripe, &units[..k], &units[k..])?);
    // Losing units from 1 on never gives a paired matrix, so both kinds of loop are tested.
    let recovers = |lost: usize| {
        let sources = [&units[..1], &units[lost + 1..][..k - 1]].concat();
        make(kernel, code, &stripe, &sources, &units[1..=lost])
            .is_some_and(|made| made == stripe[1..=lost])
    };
    Some(fnv(&stripe[k..]) == answer && (1..=m).all(recovers))
}

pub(crate) fn run(kernel: Kernel) -> Result<(), Error> {
    let sound = ANSWERS
        .into_iter()
        .all(|answer| passes(kernel, answer) == Some(true));
    if sound {
        Ok(())
    } else {
        Err(Error::SelfTest(kernel.name()))
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn every_kernel_passes_and_another_answer_does_not() {
        for kernel in Kernel::supported() {
            assert_eq!(run(kernel), Ok(()));
            assert_eq!(passes(kernel, (6, 3, false, ANSWERS[0].3 ^ 1)), Some(false));
        }
    }
}
