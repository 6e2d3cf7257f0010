//! AVX-512 with GFNI: Intel since Ice Lake, AMD since Zen 4.

use std::arch::x86_64::*;

use super::vector::{Multiplier, Twice};

super::x86::affine!(
    Affine,
    __m512i,
    _mm512_set1_epi64,
    _mm512_gf2p8affine_epi64_epi8
);
super::backend::backend!("avx512-gfni", Affine, Twice<Twice<Affine>>, super::factor::bit_matrix, is_x86_feature_detected: "avx512f", "avx512bw", "gfni");
