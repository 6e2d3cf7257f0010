//! Whatever a DataNode sends, the parser neither panics nor spins, asks for bounded memory, and
//! gives exactly the bytes that were requested or fails.

#![no_main]

use ferrostripe_stripe::read::{Parser, Step};

/// The start of a good exchange, which a fuzzer would take long to find: a reply for CRC32C over
/// chunks of 4 bytes from offset 0, then the header of a packet with 8 bytes.
const GOOD_START: &[u8] = b"\x0c\x08\0\x22\x08\x0a\x04\x08\x02\x10\x04\x10\0\
    \0\0\0\x14\0\x19\x09\0\0\0\0\0\0\0\0\x11\0\0\0\0\0\0\0\0\x18\0\x25\x08\0\0\0";

libfuzzer_sys::fuzz_target!(|input: &[u8]| {
    let Some((&[start, length, piece, flags], rest)) = input.split_first_chunk() else {
        return;
    };
    let wire = [
        &GOOD_START[..GOOD_START.len().min(usize::from(flags >> 1))],
        rest,
    ]
    .concat();
    let wanted = u64::from(start)..u64::from(start) + u64::from(length) + 1;
    let mut pieces = wire.chunks(usize::from(piece) + 1);
    let mut buffer = vec![];
    let mut parser = Parser::default();
    parser.begin(wanted.clone(), flags & 1 == 0).unwrap();
    let (mut received, mut given) = (0, 0);
    loop {
        parser = Parser::restore(parser.save());
        match parser.advance(&mut buffer, std::mem::take(&mut received)) {
            Ok(Step::Bytes(range)) => given += buffer[range].len(),
            Ok(Step::Receive { at, capacity }) => {
                assert!(at < capacity && capacity <= 16 << 20);
                let Some(piece) = pieces.next() else { return };
                buffer.truncate(at);
                buffer.extend(piece);
                received = piece.len();
            }
            Ok(Step::Finished { .. }) => {
                assert_eq!(std::mem::take(&mut given), usize::from(length) + 1);
                parser.begin(wanted.clone(), true).unwrap();
            }
            Ok(Step::Corrupt) | Err(_) => return,
        }
        assert!(given <= usize::from(length) + 1);
    }
});
