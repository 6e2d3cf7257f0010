//! AVX2 with GFNI: Intel's cores that lack AVX-512, since Alder Lake.

use std::arch::x86_64::*;

use super::vector::{Multiplier, Twice};

super::x86::affine!(
    Affine,
    __m256i,
    _mm256_set1_epi64x,
    _mm256_gf2p8affine_epi64_epi8
);
super::backend::backend!("avx2-gfni", Affine, Twice<Affine>, super::factor::bit_matrix, is_x86_feature_detected: "avx2", "gfni");
