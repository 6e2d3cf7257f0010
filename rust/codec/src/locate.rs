//! Checks a stripe against its redundancy, and locates bad units from the syndromes.
//!
//! With `r` spare units at hand, each offset of the stripe has a syndrome of `r` bytes: the spare
//! units as recomputed, minus as stored. An error in one unit adds a multiple of that unit's
//! column of the check matrix. Any `r` columns are independent, so a syndrome has at most one
//! explanation by `r / 2` units or fewer.

use std::ops::Range;

use crate::matrix::{Matrix, add_multiple, normalise};
use crate::{Code, Error, Plan, PlanCache};

/// Syndromes are made this many offsets at a time.
const WINDOW: usize = 4096;

/// One unit's share of a stripe.
#[derive(Clone, Copy)]
pub struct Cell<'a> {
    pub unit: u8,
    /// As long as every other cell of the stripe.
    pub bytes: &'a [u8],
    /// How many of the bytes came from storage. The rest is the zero padding of a short stripe,
    /// which cannot be wrong.
    pub stored: usize,
}

/// A unit that is proven wrong, from its first wrong byte to its last.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Damage {
    pub unit: u8,
    pub range: Range<usize>,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Verdict {
    Consistent,
    /// These units, in order, explain every offset that is inconsistent.
    Located(Vec<Damage>),
    /// Some offset has more damage than can be located. Other offsets may then blame a unit by
    /// chance, so none is named. The range spans all inconsistent offsets.
    Unlocated(Range<usize>),
}

/// Checks the cells at hand, which must be of more than `k` units, in ascending order.
pub fn check(plans: &PlanCache, code: Code, cells: &[Cell]) -> Result<Verdict, Error> {
    let k = code.data_units();
    if cells.len() <= k {
        return Err(Error::NoSpare(k));
    }
    if !cells.is_sorted_by(|a, b| a.unit < b.unit) {
        return Err(Error::Sources(k));
    }
    let units: Vec<u8> = cells.iter().map(|cell| cell.unit).collect();
    let bytes: Vec<&[u8]> = cells.iter().map(|cell| cell.bytes).collect();
    let plan = plans.plan(code, &units[..k], &units[k..])?;
    if plan.matches(&bytes[..k], &bytes[k..])? {
        Ok(Verdict::Consistent)
    } else {
        locate(&plan, cells)
    }
}

fn locate(plan: &Plan, cells: &[Cell]) -> Result<Verdict, Error> {
    let suspects = Suspects::all(plan.matrix());
    let mut blamed: Vec<Option<Range<usize>>> = vec![None; cells.len()];
    let mut inconsistent = None;
    let mut explained = true;
    let mut scratch = Vec::new();
    each_syndrome(plan, cells, |offset, syndrome| {
        extend(&mut inconsistent, offset);
        if !explained {
            return;
        }
        // Single units come first, so a pair is named only when both of its units are wrong.
        match suspects
            .iter()
            .find(|suspects| suspects.explain(syndrome, &mut scratch))
        {
            Some(found) if found.cells.iter().all(|&cell| offset < cells[cell].stored) => {
                found
                    .cells
                    .iter()
                    .for_each(|&cell| extend(&mut blamed[cell], offset));
            }
            _ => explained = false,
        }
    })?;
    let damage = |(cell, range): (&Cell, Option<_>)| {
        Some(Damage {
            unit: cell.unit,
            range: range?,
        })
    };
    Ok(match inconsistent {
        None => Verdict::Consistent,
        Some(range) if !explained => Verdict::Unlocated(range),
        Some(_) => Verdict::Located(cells.iter().zip(blamed).filter_map(damage).collect()),
    })
}

fn extend(range: &mut Option<Range<usize>>, offset: usize) {
    range.get_or_insert(offset..offset).end = offset + 1;
}

/// Visits the offsets whose syndrome is not zero, in order.
fn each_syndrome(
    plan: &Plan,
    cells: &[Cell],
    mut visit: impl FnMut(usize, &[u8]),
) -> Result<(), Error> {
    let (sources, spares) = cells.split_at(plan.matrix().columns());
    let mut recomputed = vec![0; WINDOW * spares.len()];
    let mut syndrome = vec![0; spares.len()];
    let length = cells[0].bytes.len();
    for start in (0..length).step_by(WINDOW) {
        let window = start..length.min(start + WINDOW);
        let inputs: Vec<_> = sources
            .iter()
            .map(|cell| &cell.bytes[window.clone()])
            .collect();
        let mut outputs: Vec<_> = recomputed
            .chunks_mut(WINDOW)
            .map(|cell| &mut cell[..window.len()])
            .collect();
        plan.apply(&inputs, &mut outputs)?;
        if outputs
            .iter()
            .zip(spares)
            .all(|(made, spare)| **made == spare.bytes[window.clone()])
        {
            continue;
        }
        for offset in window {
            for ((byte, made), spare) in syndrome.iter_mut().zip(&outputs).zip(spares) {
                *byte = made[offset - start] ^ spare.bytes[offset];
            }
            if syndrome.iter().any(|&byte| byte != 0) {
                visit(offset, &syndrome);
            }
        }
    }
    Ok(())
}

/// One or two cells, with an echelon basis of the syndromes that errors in them can cause.
struct Suspects {
    cells: Vec<usize>,
    basis: Vec<(usize, Vec<u8>)>,
}

impl Suspects {
    /// Every set that the redundancy can prove wrong: single cells with two spares, pairs with four.
    fn all(matrix: &Matrix) -> Vec<Self> {
        let (spares, cells) = (matrix.rows(), matrix.rows() + matrix.columns());
        let singles = (0..cells).map(|cell| vec![cell]);
        let pairs = (0..cells).flat_map(|second| (0..second).map(move |first| vec![first, second]));
        let sets = singles
            .chain(pairs)
            .take_while(|set| 2 * set.len() <= spares);
        sets.map(|set| Self::new(matrix, set)).collect()
    }

    fn new(matrix: &Matrix, cells: Vec<usize>) -> Self {
        let mut suspects = Self {
            cells: Vec::new(),
            basis: Vec::new(),
        };
        for &cell in &cells {
            // The check matrix is the plan's matrix beside an identity.
            let element = |row| {
                matrix
                    .row(row)
                    .get(cell)
                    .copied()
                    .unwrap_or(u8::from(cell == matrix.columns() + row))
            };
            let mut column: Vec<u8> = (0..matrix.rows()).map(element).collect();
            suspects.reduce(&mut column);
            let pivot = column
                .iter()
                .position(|&byte| byte != 0)
                .expect("two columns are independent");
            normalise(&mut column, pivot);
            suspects.basis.push((pivot, column));
        }
        Self { cells, ..suspects }
    }

    /// Subtracts the part of `vector` that errors in these cells could have caused.
    fn reduce(&self, vector: &mut [u8]) {
        for (pivot, column) in &self.basis {
            add_multiple(vector, vector[*pivot], column);
        }
    }

    /// Whether errors in these cells alone can cause `syndrome`.
    fn explain(&self, syndrome: &[u8], scratch: &mut Vec<u8>) -> bool {
        syndrome.clone_into(scratch);
        self.reduce(scratch);
        scratch.iter().all(|&byte| byte == 0)
    }
}
