//! The parser against responses that are put together byte by byte, whole and mangled.

use std::ops::Range;

use fastrand::Rng;
use ferrostripe_stripe::checksum::Checksum;
use ferrostripe_stripe::read::{Error, Parser, Step};

fn varint(mut value: u64) -> Vec<u8> {
    let mut bytes = vec![];
    while value >= 0x80 {
        bytes.push(value as u8 | 0x80);
        value >>= 7;
    }
    bytes.push(value as u8);
    bytes
}

fn delimited(body: &[u8]) -> Vec<u8> {
    [&varint(body.len() as u64), body].concat()
}

fn reply(checksum: Checksum, first_chunk: u64) -> Vec<u8> {
    let algorithm = [0x08, checksum.algorithm() as u8, 0x10];
    let kind = [&algorithm[..], &varint(checksum.chunk() as u64)].concat();
    let info = [
        &[0x0a][..],
        &delimited(&kind),
        &[0x10],
        &varint(first_chunk),
    ]
    .concat();
    delimited(&[&[0x08, 0, 0x22][..], &delimited(&info)].concat())
}

fn packet(checksum: Checksum, offset: usize, sequence: u64, data: &[u8]) -> Vec<u8> {
    let mut sums = vec![0; checksum.sums_length(data.len())];
    checksum.compute(data, &mut sums);
    [
        &((4 + sums.len() + data.len()) as u32).to_be_bytes()[..],
        &[0, 25, 0x09],
        &(offset as u64).to_le_bytes(),
        &[0x11],
        &sequence.to_le_bytes(),
        &[0x18, data.is_empty().into(), 0x25],
        &(data.len() as u32).to_le_bytes(),
        &sums,
        data,
    ]
    .concat()
}

/// Requests on one connection, and what a DataNode would send for them.
struct Exchange {
    block: Vec<u8>,
    requests: Vec<Range<usize>>,
    wire: Vec<u8>,
}

impl Exchange {
    fn random(random: &mut Rng, algorithms: Range<i64>) -> Self {
        let chunk = random.choice([1, 7, 64, 512, 3000]).unwrap();
        let checksum = Checksum::new(random.i64(algorithms), chunk).unwrap();
        let mut block = vec![0; random.usize(1..8000)];
        random.fill(&mut block);
        let (mut requests, mut wire) = (vec![], vec![]);
        for _ in 0..random.usize(1..4) {
            let start = random.usize(..block.len());
            let end = random.usize(start + 1..=block.len());
            let mut offset = start - start % chunk;
            let sent = &block[offset..end.next_multiple_of(chunk).min(block.len())];
            wire.extend(reply(checksum, offset as u64));
            let packets = sent.chunks(chunk * random.usize(1..=1 + 2000 / chunk));
            for (sequence, data) in (0..).zip(packets.chain([&[][..]])) {
                wire.extend(packet(checksum, offset, sequence, data));
                offset += data.len();
            }
            requests.push(start..end);
        }
        Self {
            block,
            requests,
            wire,
        }
    }

    fn expected(&self) -> Vec<u8> {
        let pieces = self.requests.iter().map(|range| &self.block[range.clone()]);
        pieces.flatten().copied().collect()
    }

    /// Drives a parser as Java does. Returns the bytes that it gave, and why it stopped early.
    fn parse(&self, random: &mut Rng) -> (Vec<u8>, Option<String>) {
        let mut given = vec![];
        let mut wire = &self.wire[..];
        let mut buffer = vec![0; random.usize(..3000)];
        let mut parser = Parser::restore([0; Parser::WORDS]);
        for request in &self.requests {
            let wanted = request.start as u64..request.end as u64;
            parser.begin(wanted, true).unwrap();
            let mut received = 0;
            loop {
                assert_eq!(Parser::restore(parser.save()), parser);
                match parser.advance(&mut buffer, std::mem::take(&mut received)) {
                    Ok(Step::Bytes(range)) => given.extend(&buffer[range]),
                    Ok(Step::Receive { .. }) if wire.is_empty() => {
                        return (given, Some("cut".into()));
                    }
                    Ok(Step::Receive { at, capacity }) => {
                        assert!(at < capacity && capacity <= 70_000);
                        buffer.resize(buffer.len().max(capacity), 0);
                        received = random.usize(1..=wire.len().min(buffer.len() - at));
                        buffer[at..at + received].copy_from_slice(&wire[..received]);
                        wire = &wire[received..];
                    }
                    Ok(Step::Finished { .. }) => break,
                    Ok(Step::Corrupt) => return (given, Some("corrupt".into())),
                    Err(error) => return (given, Some(error.to_string())),
                }
            }
        }
        (given, None)
    }
}

#[test]
fn gives_the_requested_bytes_however_they_arrive() {
    let mut random = Rng::with_seed(1);
    for _ in 0..1000 {
        let exchange = Exchange::random(&mut random, 0..3);
        assert_eq!(exchange.parse(&mut random), (exchange.expected(), None));
    }
}

#[test]
fn a_mangled_response_gives_no_wrong_byte() {
    let mut random = Rng::with_seed(2);
    let mut refused = 0;
    for _ in 0..5000 {
        let mut exchange = Exchange::random(&mut random, 1..3);
        // Half of the damage goes to the first reply and header.
        let reach = random.choice([60, usize::MAX]).unwrap();
        let at = random.usize(..exchange.wire.len().min(reach));
        match random.u8(..4) {
            0 => exchange.wire[at] ^= 1 << random.u8(..8),
            1 => exchange.wire[at] = 0xff,
            2 => exchange.wire.insert(at, random.u8(..)),
            _ => exchange.wire.truncate(at),
        }
        let (given, failure) = exchange.parse(&mut random);
        assert!(exchange.expected().starts_with(&given));
        assert!(failure.is_some() || given == exchange.expected());
        refused += usize::from(failure.is_some());
    }
    assert!(refused > 4500, "{refused}");
}

fn first_step(wanted: Range<u64>, mut wire: Vec<u8>) -> Result<Step, Error> {
    let mut parser = Parser::default();
    parser.begin(wanted, true).unwrap();
    let received = wire.len();
    parser.advance(&mut wire, received)
}

#[test]
fn refuses_a_response_to_another_request() {
    let crc = Checksum::new(2, 512).unwrap();
    let with = |offset, sequence, length| {
        [
            reply(crc, 512),
            packet(crc, offset, sequence, &vec![1; length]),
        ]
        .concat()
    };
    assert!(matches!(
        first_step(600..1600, with(512, 0, 1536)),
        Ok(Step::Bytes(range)) if range.len() == 1000
    ));
    for (wire, fault) in [
        (reply(crc, 0), "another offset than was requested"),
        (with(1024, 0, 512), "a packet out of order"),
        (with(512, 1, 512), "a packet out of order"),
        (with(512, 0, 2048), "more than was requested"),
        (with(512, 0, 0), "less than was requested"),
        (with(512, 0, 700), "part of a chunk before the end"),
        (varint(1 << 30), "a reply that is too long"),
        (
            [reply(crc, 512), vec![0x7f; 6]].concat(),
            "a packet that is too long",
        ),
    ] {
        assert_eq!(first_step(600..1600, wire), Err(Error::Malformed(fault)));
    }
}

#[test]
fn a_refusal_carries_the_datanodes_words_on_one_line() {
    let refusal = |status| delimited(&[&[0x08, status, 0x2a][..], &delimited(b"no\nway")].concat());
    let words = || "no way".to_string();
    assert_eq!(first_step(0..1, refusal(5)), Err(Error::Token(words())));
    assert_eq!(
        first_step(0..1, refusal(1)),
        Err(Error::Refused(1, words()))
    );
}
