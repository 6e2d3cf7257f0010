//! The safe interface of the kernels: a matrix with its tables, and the checks that make a pass sound.

use std::ops::Range;

use arrayvec::ArrayVec;
use reed_solomon_erasure::galois_8::mul;

use super::dispatch::Kernel;
use super::pairs;
use super::pass::{Action, GROUP, Job};
use super::stores::Stores;
use super::vector::LINE;
use crate::Error;
use crate::matrix::Matrix;

/// With more outputs than one pass makes, the passes take turns on blocks of this many bytes, so
/// that the inputs come from memory only once.
const BLOCK: usize = 8192;

pub(crate) struct Tables {
    kernel: Kernel,
    matrix: Matrix,
    /// For each group of outputs, the tables of a [`Job`]. Empty if all coefficients are one.
    bytes: Box<[u8]>,
    /// The same for a [paired](pairs) pass, which has one group. Empty if there is no such pass.
    paired_bytes: Box<[u8]>,
}

impl Tables {
    pub(crate) fn new(kernel: Kernel, matrix: Matrix) -> Self {
        let all_ones = matrix
            .elements()
            .iter()
            .all(|&coefficient| coefficient == 1);
        let (mut bytes, mut paired_bytes) = Default::default();
        if !all_ones {
            bytes = prepare(kernel, &matrix);
            if kernel.0.looks_up
                && let Some(paired) = pairs::paired(&matrix)
            {
                paired_bytes = prepare(kernel, &paired);
            }
        }
        Self {
            kernel,
            matrix,
            bytes,
            paired_bytes,
        }
    }

    pub(crate) fn kernel(&self) -> Kernel {
        self.kernel
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        &self.matrix
    }

    pub(crate) fn heap_bytes(&self) -> usize {
        self.matrix.elements().len() + self.bytes.len() + self.paired_bytes.len()
    }

    pub(crate) fn write(
        &self,
        stores: Stores,
        inputs: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        let length = self.length(inputs, outputs.iter().map(|cell| cell.len()))?;
        if length < self.kernel.0.width {
            for (row, cell) in outputs.iter_mut().enumerate() {
                cell.iter_mut()
                    .enumerate()
                    .for_each(|(at, byte)| *byte = self.byte(inputs, row, at));
            }
            return Ok(());
        }
        let block = if outputs.len() > GROUP { BLOCK } else { length };
        let mut start = 0;
        while start < length {
            // The last block takes the remainder, so that none is shorter than a vector.
            let end = if length - start < 2 * block {
                length
            } else {
                start + block
            };
            for (group, cells) in outputs.chunks_mut(GROUP).enumerate() {
                let cells: ArrayVec<_, GROUP> =
                    cells.iter_mut().map(|cell| cell.as_mut_ptr()).collect();
                let lines = if stores == Stores::Streaming {
                    whole_lines(&cells, start..end)
                } else {
                    None
                };
                // SAFETY: the counts and lengths were checked; the outputs are borrowed
                // exclusively; each range is at least a vector long; `lines` is aligned.
                unsafe {
                    if let Some(lines) = lines {
                        self.run(Action::Store, group, inputs, &cells, start..lines.start);
                        self.run(Action::Stream, group, inputs, &cells, lines.clone());
                        self.run(Action::Store, group, inputs, &cells, lines.end..end);
                    } else {
                        self.run(Action::Store, group, inputs, &cells, start..end);
                    }
                }
            }
            start = end;
        }
        Ok(())
    }

    pub(crate) fn compare(&self, inputs: &[&[u8]], expected: &[&[u8]]) -> Result<bool, Error> {
        let length = self.length(inputs, expected.iter().map(|cell| cell.len()))?;
        if length < self.kernel.0.width {
            let same = |(row, cell): (usize, &&[u8])| {
                (0..length).all(|at| cell[at] == self.byte(inputs, row, at))
            };
            return Ok(expected.iter().enumerate().all(same));
        }
        Ok(expected.chunks(GROUP).enumerate().all(|(group, cells)| {
            let cells: ArrayVec<_, GROUP> =
                cells.iter().map(|cell| cell.as_ptr().cast_mut()).collect();
            // SAFETY: the counts and lengths were checked, and a comparison writes nothing.
            unsafe { self.run(Action::Compare, group, inputs, &cells, 0..length) }
        }))
    }

    /// Adds the products of the matrix's column `column` and `input` to `outputs`.
    pub(crate) fn accumulate(
        &self,
        column: usize,
        input: &[u8],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        let (rows, columns) = (self.matrix.rows(), self.matrix.columns());
        if column >= columns
            || outputs.len() != rows
            || outputs.iter().any(|cell| cell.len() != input.len())
        {
            return Err(Error::Cells {
                inputs: columns,
                outputs: rows,
            });
        }
        let vectors_end = input.len() - input.len() % self.kernel.0.width;
        if vectors_end > 0 {
            let table = self.bytes.len() / (rows * columns);
            for (group, cells) in outputs.chunks_mut(GROUP).enumerate() {
                let cells: ArrayVec<_, GROUP> =
                    cells.iter_mut().map(|cell| cell.as_mut_ptr()).collect();
                let skipped = group * GROUP * columns + column * cells.len();
                let job = Job {
                    tables: &self.bytes[skipped * table..],
                    paired_tables: &[],
                    inputs: &[input],
                    outputs: &cells,
                    start: 0,
                    end: vectors_end,
                };
                // SAFETY: the counts and lengths were checked, the outputs are borrowed
                // exclusively, and a `Kernel` proves the CPU's support.
                unsafe { (self.kernel.0.accumulate)(&job) };
            }
        }
        for (row, cell) in outputs.iter_mut().enumerate() {
            let coefficient = self.matrix.row(row)[column];
            for (sum, &byte) in cell.iter_mut().zip(input).skip(vectors_end) {
                *sum ^= mul(coefficient, byte);
            }
        }
        Ok(())
    }

    /// The cells' one length, if they are the cells that the matrix takes.
    fn length(
        &self,
        inputs: &[&[u8]],
        outputs: impl ExactSizeIterator<Item = usize>,
    ) -> Result<usize, Error> {
        let length = inputs.first().map_or(0, |cell| cell.len());
        let counted = inputs.len() == self.matrix.columns()
            && inputs.len() * outputs.len() == self.matrix.elements().len();
        if counted
            && inputs
                .iter()
                .map(|cell| cell.len())
                .chain(outputs)
                .all(|other| other == length)
        {
            Ok(length)
        } else {
            Err(Error::Cells {
                inputs: self.matrix.columns(),
                outputs: self.matrix.rows(),
            })
        }
    }

    /// One output byte, for cells shorter than a vector.
    fn byte(&self, inputs: &[&[u8]], row: usize, at: usize) -> u8 {
        let terms = self.matrix.row(row).iter().zip(inputs);
        terms.fold(0, |sum, (&coefficient, cell)| {
            sum ^ mul(coefficient, cell[at])
        })
    }

    /// # Safety
    ///
    /// The cells and the range must make a sound [`Job`] for that group of outputs.
    unsafe fn run(
        &self,
        action: Action,
        group: usize,
        inputs: &[&[u8]],
        outputs: &[*mut u8],
        range: Range<usize>,
    ) -> bool {
        let skipped = if group == 0 {
            0
        } else {
            group * GROUP * (self.bytes.len() / self.matrix.rows())
        };
        let job = Job {
            tables: &self.bytes[skipped..],
            paired_tables: &self.paired_bytes,
            inputs,
            outputs,
            start: range.start,
            end: range.end,
        };
        // SAFETY: a `Kernel` proves the CPU's support, and these tables were made for it.
        unsafe { (self.kernel.0.run)(&job, action) }
    }
}

/// The kernel's table of each coefficient, in the order in which passes read them.
fn prepare(kernel: Kernel, matrix: &Matrix) -> Box<[u8]> {
    let mut bytes = Vec::with_capacity(8 * matrix.elements().len());
    for first in (0..matrix.rows()).step_by(GROUP) {
        for input in 0..matrix.columns() {
            for output in first..matrix.rows().min(first + GROUP) {
                (kernel.0.prepare)(matrix.row(output)[input], &mut bytes);
            }
        }
    }
    bytes.into()
}

/// The part of `range` that is whole cache lines in every output, less at least a line at each end.
fn whole_lines(outputs: &[*mut u8], range: Range<usize>) -> Option<Range<usize>> {
    let skew = outputs[0].addr() % LINE;
    if range.len() < 5 * LINE || outputs.iter().any(|cell| cell.addr() % LINE != skew) {
        return None;
    }
    let start = (skew + range.start + LINE).next_multiple_of(LINE) - skew;
    Some(start..start + (range.end - LINE - start) / LINE * LINE)
}
