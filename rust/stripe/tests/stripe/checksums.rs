use ferrostripe_stripe::checksum::Checksum;

/// A CRC by its definition, one bit at a time.
fn slow_crc(polynomial: u32, data: &[u8]) -> u32 {
    !data.iter().fold(u32::MAX, |crc, &byte| {
        (0..8).fold(crc ^ u32::from(byte), |crc, _| {
            (crc >> 1) ^ ((crc & 1) * polynomial)
        })
    })
}

#[test]
fn gives_the_standard_check_values() {
    for (algorithm, expected) in [(1, 0xCBF4_3926_u32), (2, 0xE306_9283)] {
        let mut sum = [0; 4];
        Checksum::new(algorithm, 512)
            .unwrap()
            .compute(b"123456789", &mut sum);
        assert_eq!(sum, expected.to_be_bytes());
    }
}

#[test]
fn sums_any_chunks_and_finds_a_flipped_bit() {
    let mut random = fastrand::Rng::with_seed(1);
    for _ in 0..200 {
        let (algorithm, polynomial) = random.choice([(1, 0xEDB8_8320), (2, 0x82F6_3B78)]).unwrap();
        let chunk = random.choice([1, 7, 8, 24, 100, 512, 4096]).unwrap();
        let checksum = Checksum::new(algorithm, chunk).unwrap();
        let mut data = vec![0; random.usize(1..20_000)];
        random.fill(&mut data);
        let mut sums = vec![0; checksum.sums_length(data.len())];
        checksum.compute(&data, &mut sums);
        let expected = data.chunks(chunk).map(|chunk| slow_crc(polynomial, chunk));
        assert!(expected.flat_map(u32::to_be_bytes).eq(sums.iter().copied()));
        assert_eq!(checksum.first_mismatch(&data, &sums), None);

        let flipped = random.usize(..data.len());
        data[flipped] ^= 1 << random.u8(..8);
        let found = checksum.first_mismatch(&data, &sums);
        assert_eq!(found, Some(flipped - flipped % chunk));
    }
}

#[test]
fn refuses_unknown_algorithms_and_empty_chunks() {
    assert_eq!(Checksum::new(3, 512), None);
    assert_eq!(Checksum::new(2, 0), None);
    assert_eq!(Checksum::new(0, 512).unwrap().sums_length(9999), 0);
}
