//! CRC32C of HDFS's usual 512-byte chunks, on two of the CPU's ports at once.
//!
//! A CRC is linear, so 16 bytes may be replaced by zeros if their carry-less product with the right
//! power of x is added to 16 bytes further on. The vector unit moves the first 320 bytes of a chunk
//! forward in that way, while the scalar CRC instruction takes the other 192.

use std::arch::x86_64::*;

pub(super) const CHUNK: usize = 512;
const VECTORS: usize = 5;

/// x to the power of `exponent`, modulo CRC32C's polynomial, with its bits reflected.
const fn power_of_x(exponent: usize) -> u64 {
    let (mut power, mut done) = (1 << 31, 0);
    while done < exponent {
        power = (power >> 1) ^ ((power & 1) * 0x82F6_3B78);
        done += 1;
    }
    power
}

/// For each 8 bytes of the vectors, the factor that moves them to just after the last vector.
static FACTORS: [[u64; 8]; VECTORS] = {
    let mut factors = [[0; 8]; VECTORS];
    let mut word = 0;
    while word < 8 * VECTORS {
        // The distance in bits from this word to the 16 bytes that take the product. A reflected
        // product of 64 by 32 bits lies 31 bits further on than its factors would suggest.
        factors[word / 8][word % 8] = power_of_x(64 * (8 * VECTORS - word) + 31);
        word += 1;
    }
    factors
};

/// Sums all the whole chunks if the CPU can, and returns how many that was.
pub(super) fn sum_chunks(data: &[u8], sums: &mut [[u8; 4]]) -> Option<usize> {
    let supported = is_x86_feature_detected!("avx512f")
        && is_x86_feature_detected!("vpclmulqdq")
        && is_x86_feature_detected!("sse4.2");
    // SAFETY: the CPU has these features, as checked above.
    supported.then(|| unsafe { sum_folded(data.as_chunks().0, sums) })
}

#[target_feature(enable = "avx512f,vpclmulqdq,sse4.2")]
fn sum_folded(chunks: &[[u8; CHUNK]], sums: &mut [[u8; 4]]) -> usize {
    // SAFETY: each row is 64 readable bytes, and the load needs no alignment.
    let factors = FACTORS.map(|row| unsafe { _mm512_loadu_si512(row.as_ptr().cast()) });
    // A CRC starts from all ones, which is the same as inverting the first four bytes.
    let first_four = _mm512_maskz_set1_epi32(1, -1);
    for (chunk, sum) in chunks.iter().zip(sums) {
        let (front, back) = chunk.split_at(64 * VECTORS);
        let mut moved = _mm512_setzero_si512();
        for (index, (bytes, factor)) in front.as_chunks::<64>().0.iter().zip(factors).enumerate() {
            // SAFETY: `bytes` is 64 readable bytes, and the load needs no alignment.
            let mut vector = unsafe { _mm512_loadu_si512(bytes.as_ptr().cast()) };
            if index == 0 {
                vector = _mm512_xor_si512(vector, first_four);
            }
            let low = _mm512_clmulepi64_epi128::<0x00>(vector, factor);
            let high = _mm512_clmulepi64_epi128::<0x11>(vector, factor);
            moved = _mm512_xor_si512(moved, _mm512_xor_si512(low, high));
        }
        let half = _mm256_xor_si256(
            _mm512_castsi512_si256(moved),
            _mm512_extracti64x4_epi64::<1>(moved),
        );
        let quarter = _mm_xor_si128(
            _mm256_castsi256_si128(half),
            _mm256_extracti128_si256::<1>(half),
        );
        let added = [_mm_cvtsi128_si64(quarter), _mm_extract_epi64::<1>(quarter)];
        let mut crc = 0;
        for (index, word) in back.as_chunks().0.iter().enumerate() {
            let extra = added.get(index).map_or(0, |&bits| bits as u64);
            crc = _mm_crc32_u64(crc, u64::from_le_bytes(*word) ^ extra);
        }
        *sum = (!(crc as u32)).to_be_bytes();
    }
    chunks.len()
}
