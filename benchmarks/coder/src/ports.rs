//! The most that the CPU's vector ports allow the AVX2 kernel: as many instructions of the same
//! kinds, on registers alone, with no loads, stores or waiting for results.

#![cfg_attr(target_arch = "x86_64", expect(unsafe_code, reason = "assembly"))]

/// The vector instructions with which the AVX2 kernel codes 32 bytes of each cell.
pub fn instructions(inputs: usize, outputs: usize, encodes: bool) -> usize {
    // Hadoop's encoding matrix lets pairs of inputs and outputs share a product, for an XOR each.
    let (input_pairs, output_pairs) = match (inputs, outputs) {
        (6, 3) | (10, 4) if encodes => (inputs / 2, outputs / 2),
        _ => (0, 0),
    };
    let products = inputs * outputs - input_pairs * output_pairs;
    // A shift and two masks split an input into nibbles. A product is two shuffles and two XORs,
    // less one XOR for the first of each output.
    3 * inputs + 4 * products - outputs + input_pairs + output_pairs
}

/// Executes about `count` such instructions, if the CPU has AVX2.
pub fn execute(count: usize) {
    #[cfg(target_arch = "x86_64")]
    if is_x86_feature_detected!("avx2") {
        // SAFETY: the CPU has AVX2, the loop touches no memory, and all that it changes is declared.
        unsafe {
            std::arch::asm!(
                "2:",
                ".rept 4",
                "vpsrlq ymm2, ymm0, 4",
                "vpand ymm3, ymm0, ymm1",
                "vpand ymm4, ymm0, ymm1",
                ".rept 3",
                "vpshufb ymm5, ymm0, ymm1",
                "vpxor ymm6, ymm0, ymm1",
                "vpshufb ymm7, ymm0, ymm1",
                "vpxor ymm8, ymm0, ymm1",
                ".endr",
                ".endr",
                "sub rax, 60",
                "ja 2b",
                "vzeroupper",
                inout("rax") count => _,
                clobber_abi("C"),
                options(nomem, nostack),
            );
        }
    }
}
