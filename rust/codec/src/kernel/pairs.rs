//! Saves one multiplication in four where a matrix is made of 2×2 blocks `[a b; b a]`.
//!
//! Hadoop's coefficient for parity unit `u` and data unit `j` is `1 / (u XOR j)`, so an even unit
//! and the next one form such blocks. Addition is XOR, so with `s = x0 + x1`:
//!
//! ```text
//! y0      = a·x0 + b·x1 = a·s + (a + b)·x1
//! y0 + y1 =               (a + b)·s
//! ```
//!
//! A paired pass therefore reads `s` and `x1` in place of `x0` and `x1`, makes `y0` and `y0 + y1`,
//! and adds those two to get `y1`. Encoding RS(6,3) takes 15 multiplications in place of 18, and
//! RS(10,4) 30 in place of 40. Only lookup kernels gain: with GFNI a product costs no more than a sum.

use super::vector::Multiplier;
use crate::matrix::Matrix;

/// The matrix of a paired pass, if there is a loop for its shape, and all its coefficients of an
/// odd input for an odd output are zero.
pub(super) fn paired(matrix: &Matrix) -> Option<Matrix> {
    let (rows, columns) = (matrix.rows(), matrix.columns());
    if !matches!((columns, rows), (6, 3) | (10, 4)) {
        return None;
    }
    // An index, and for an odd one also the index before it.
    let with_partner = |index: usize| index & !1..=index;
    let paired = Matrix::from_fn(rows, columns, |row, column| {
        with_partner(row)
            .flat_map(|row| &matrix.row(row)[with_partner(column)])
            .fold(0, |sum, coefficient| sum ^ coefficient)
    });
    let odd_rows = (1..rows).step_by(2).map(|row| paired.row(row));
    let mut skipped = odd_rows.flat_map(|row| row.iter().skip(1).step_by(2));
    skipped
        .all(|&coefficient| coefficient == 0)
        .then_some(paired)
}

/// The multiplier `M`, in a pass that takes the tables of [`paired`].
pub(super) struct Paired<M>(M);

#[expect(
    unsafe_op_in_unsafe_fn,
    reason = "each method passes the caller's promises on"
)]
impl<M: Multiplier> Multiplier for Paired<M> {
    type Vector = M::Vector;
    type Operand = M::Operand;
    type Factor = M::Factor;

    const TABLE: usize = M::TABLE;
    const LOOKS_UP: bool = M::LOOKS_UP;
    const PAIRED: bool = true;

    #[inline(always)]
    unsafe fn factor(table: *const u8) -> M::Factor {
        M::factor(table)
    }

    #[inline(always)]
    unsafe fn operand(vector: M::Vector) -> M::Operand {
        M::operand(vector)
    }

    #[inline(always)]
    unsafe fn multiply(operand: M::Operand, factor: M::Factor) -> M::Vector {
        M::multiply(operand, factor)
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Code;

    fn is_paired(data: u8, parity: u8, first_source: u8, targets: &[u8]) -> bool {
        let code = Code::reed_solomon(data.into(), parity.into()).unwrap();
        let sources: Vec<u8> = (first_source..first_source + data).collect();
        paired(&code.matrix(&sources, targets).unwrap()).is_some()
    }

    #[test]
    fn encoding_is_paired_and_decoding_in_general_is_not() {
        assert!(is_paired(6, 3, 0, &[6, 7, 8]));
        assert!(is_paired(10, 4, 0, &[10, 11, 12, 13]));
        assert!(!is_paired(6, 3, 0, &[6, 8, 7]));
        assert!(!is_paired(6, 3, 3, &[0, 1, 2]));
    }
}
