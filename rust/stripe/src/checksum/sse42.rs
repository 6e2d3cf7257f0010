//! CRC32C of several chunks at once.
//!
//! The instruction takes three cycles but can start in every one. A library sums one 512-byte
//! chunk at a time and so waits for each step; independent chunks fill those cycles.

use std::arch::x86_64::_mm_crc32_u64;

const LANES: usize = 4;

/// Sums as many of the leading chunks as suit this kernel, and returns how many that was.
pub(super) fn sum_chunks(data: &[u8], chunk: usize, sums: &mut [[u8; 4]]) -> usize {
    if !chunk.is_multiple_of(8) || chunk > data.len() || !is_x86_feature_detected!("sse4.2") {
        return 0;
    }
    // SAFETY: the CPU has SSE 4.2, as checked above.
    unsafe { sum_interleaved(data, chunk, sums) }
}

#[target_feature(enable = "sse4.2")]
fn sum_interleaved(data: &[u8], chunk: usize, sums: &mut [[u8; 4]]) -> usize {
    let mut done = 0;
    for (data, sums) in data.chunks_exact(LANES * chunk).zip(sums.chunks_mut(LANES)) {
        let [a, b, c, d] = [0, 1, 2, 3].map(|lane| data[lane * chunk..][..chunk].as_chunks().0);
        let mut crcs = [u64::from(u32::MAX); LANES];
        for (((a, b), c), d) in a.iter().zip(b).zip(c).zip(d) {
            for (crc, word) in crcs.iter_mut().zip([a, b, c, d]) {
                *crc = _mm_crc32_u64(*crc, u64::from_le_bytes(*word));
            }
        }
        for (sum, crc) in sums.iter_mut().zip(crcs) {
            *sum = (!(crc as u32)).to_be_bytes();
        }
        done += LANES;
    }
    done
}
