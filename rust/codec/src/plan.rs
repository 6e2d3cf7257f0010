//! A matrix made ready for a kernel.

use crate::kernel::Tables;
use crate::matrix::Matrix;
use crate::{Code, Error, Kernel, Stores};

/// Makes the cells of some units of a stripe from the cells of `k` others.
pub struct Plan {
    tables: Tables,
}

impl Plan {
    /// A plan that reads the units `sources` and writes `targets`, each in the order given.
    /// A target may repeat, or be one of the sources.
    pub fn new(kernel: Kernel, code: Code, sources: &[u8], targets: &[u8]) -> Result<Self, Error> {
        Ok(Self {
            tables: Tables::new(kernel, code.matrix(sources, targets)?),
        })
    }

    /// The same loop with no multiplication: every output is the XOR of the inputs. Benchmarks
    /// use it to learn what the memory allows.
    pub fn xor_only(&self) -> Self {
        let ones = Matrix::from_fn(self.matrix().rows(), self.matrix().columns(), |_, _| 1);
        Self {
            tables: Tables::new(self.tables.kernel(), ones),
        }
    }

    /// Overwrites `outputs`, in one pass and with no allocation.
    pub fn apply(&self, inputs: &[&[u8]], outputs: &mut [&mut [u8]]) -> Result<(), Error> {
        let length = inputs.first().map_or(0, |cell| cell.len());
        self.apply_with(Stores::for_cells(length), inputs, outputs)
    }

    /// [`Self::apply`] with a given kind of store.
    pub fn apply_with(
        &self,
        stores: Stores,
        inputs: &[&[u8]],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        self.tables.write(stores, inputs, outputs)
    }

    /// Adds one input's share to `outputs`. `position` counts the plan's sources from zero. Outputs
    /// that begin as zeros and gain every input's share, in any order, equal [`Self::apply`]'s.
    pub fn accumulate(
        &self,
        position: usize,
        input: &[u8],
        outputs: &mut [&mut [u8]],
    ) -> Result<(), Error> {
        self.tables.accumulate(position, input, outputs)
    }

    /// Whether [`Self::apply`] would write exactly `expected`. Nothing is written.
    pub fn matches(&self, inputs: &[&[u8]], expected: &[&[u8]]) -> Result<bool, Error> {
        self.tables.compare(inputs, expected)
    }

    pub(crate) fn matrix(&self) -> &Matrix {
        self.tables.matrix()
    }

    /// The memory that this plan holds.
    pub(crate) fn bytes(&self) -> usize {
        size_of::<Self>() + self.tables.heap_bytes()
    }
}
