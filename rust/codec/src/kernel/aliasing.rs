//! Which way a pass should run.
//!
//! The CPU compares only the low 12 bits of a load's address with those of recent stores. If an
//! output lies a little further into its page than an input, as buffers from successive `malloc`
//! calls do, each load of a forward pass waits for a store that it does not depend on.

const PAGE: usize = 4096;

/// How far, in bytes, the stores that are still under way reach behind the loads.
const REACH: usize = 256;

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub(super) enum Direction {
    Forwards,
    Backwards,
}

/// A direction in which at most a sixth of the pairs of an input and an output collide.
#[inline]
pub(super) fn clear_direction(inputs: &[&[u8]], outputs: &[*mut u8]) -> Option<Direction> {
    let (mut ahead, mut behind) = (0, 0);
    for input in inputs {
        for output in outputs {
            let distance = output.addr().wrapping_sub(input.as_ptr().addr()) % PAGE;
            ahead += usize::from((1..=REACH).contains(&distance));
            behind += usize::from(distance >= PAGE - REACH);
        }
    }
    let direction = if ahead <= behind {
        Direction::Forwards
    } else {
        Direction::Backwards
    };
    (6 * ahead.min(behind) <= inputs.len() * outputs.len()).then_some(direction)
}

#[cfg(test)]
mod tests {
    use super::*;

    fn direction(inputs: [usize; 2], outputs: [usize; 2]) -> Option<Direction> {
        let memory = [0; 2 * PAGE];
        let outputs = outputs.map(|at| memory[PAGE + at..].as_ptr().cast_mut());
        clear_direction(&inputs.map(|at| &memory[at..]), &outputs)
    }

    #[test]
    fn a_pass_runs_away_from_its_stores() {
        assert_eq!(direction([0, 0], [0, 0]), Some(Direction::Forwards));
        assert_eq!(direction([0, 16], [32, 48]), Some(Direction::Backwards));
        assert_eq!(direction([32, 48], [0, 16]), Some(Direction::Forwards));
        assert_eq!(direction([0, 32], [16, 48]), None);
    }
}
