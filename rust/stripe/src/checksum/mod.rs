//! HDFS's checksums: one big-endian CRC for each chunk of a block.

#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "a kernel that needs AVX-512")]
mod avx512;
#[cfg(target_arch = "x86_64")]
#[expect(unsafe_code, reason = "a kernel that needs SSE 4.2")]
mod sse42;

/// The algorithms, with the numbers that Hadoop gives them.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Algorithm {
    None = 0,
    Crc32 = 1,
    Crc32c = 2,
}

/// An algorithm, and the size of the chunks that it sums.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Checksum {
    algorithm: Algorithm,
    chunk: usize,
}

impl Checksum {
    /// `None` if Hadoop has no algorithm of that number, or the chunks are empty.
    pub fn new(algorithm: i64, chunk: usize) -> Option<Self> {
        let algorithm = [Algorithm::None, Algorithm::Crc32, Algorithm::Crc32c]
            .into_iter()
            .find(|&known| known as i64 == algorithm)?;
        (chunk > 0).then_some(Self { algorithm, chunk })
    }

    pub fn algorithm(self) -> Algorithm {
        self.algorithm
    }

    /// How many bytes of data one sum covers. The last chunk may be shorter.
    pub fn chunk(self) -> usize {
        self.chunk
    }

    /// How many bytes the sums of so much data take.
    pub fn sums_length(self, data_length: usize) -> usize {
        match self.algorithm {
            Algorithm::None => 0,
            _ => 4 * data_length.div_ceil(self.chunk),
        }
    }

    /// Writes the sums of `data`.
    ///
    /// # Panics
    /// Unless `sums` has the length that [`Self::sums_length`] gives.
    pub fn compute(self, data: &[u8], sums: &mut [u8]) {
        assert_eq!(sums.len(), self.sums_length(data.len()));
        let (sums, _) = sums.as_chunks_mut();
        let (done, crc): (usize, fn(&[u8]) -> u32) = match self.algorithm {
            Algorithm::None => return,
            Algorithm::Crc32 => (0, crc32fast::hash),
            Algorithm::Crc32c => (leading_crc32c(data, self.chunk, sums), crc32c::crc32c),
        };
        for (chunk, sum) in data.chunks(self.chunk).zip(sums).skip(done) {
            *sum = crc(chunk).to_be_bytes();
        }
    }

    /// The offset in `data` of the first chunk that does not match its sum.
    ///
    /// # Panics
    /// Unless `sums` has the length that [`Self::sums_length`] gives.
    pub fn first_mismatch(self, data: &[u8], sums: &[u8]) -> Option<usize> {
        const BATCH: usize = 128;
        assert_eq!(sums.len(), self.sums_length(data.len()));
        let mut computed = [0; 4 * BATCH];
        let batches = data.chunks(self.chunk.saturating_mul(BATCH));
        for (batch, (data, stored)) in batches.zip(sums.chunks(4 * BATCH)).enumerate() {
            let computed = &mut computed[..stored.len()];
            self.compute(data, computed);
            if computed != stored {
                let same = computed.iter().zip(stored).take_while(|(a, b)| a == b);
                return Some((batch * BATCH + same.count() / 4) * self.chunk);
            }
        }
        None
    }
}

/// Sums as many of the leading chunks as suit a kernel of ours, and returns how many that was.
#[cfg(target_arch = "x86_64")]
fn leading_crc32c(data: &[u8], chunk: usize, sums: &mut [[u8; 4]]) -> usize {
    (chunk == avx512::CHUNK)
        .then(|| avx512::sum_chunks(data, sums))
        .flatten()
        .unwrap_or_else(|| sse42::sum_chunks(data, chunk, sums))
}

#[cfg(not(target_arch = "x86_64"))]
fn leading_crc32c(_: &[u8], _: usize, _: &mut [[u8; 4]]) -> usize {
    0
}
