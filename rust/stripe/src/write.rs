//! What the writer does to each packet: add its data to the stripe's parity, and frame it.
//!
//! A packet's data is copied once, to a fixed place in its buffer. The checksums and the header are
//! then put just before it. Parity is summed in the buffers from which it will be sent.

use std::ops::Range;

use ferrostripe_codec::Plan;
use prost::Message;

use crate::checksum::Checksum;
use crate::messages::PacketHeader;

/// The buffer is too small for the packet.
#[derive(Debug, PartialEq, Eq, thiserror::Error)]
#[error("a buffer of {0} bytes has no room for a packet with data at {1:?}")]
pub struct NoRoom(usize, Range<usize>);

/// Makes a packet of the bytes at `data` in `buffer`, and returns where it starts. It ends where
/// the data does.
///
/// A packet is the length of the payload (4 bytes, which count themselves), that of the header
/// (2 bytes), the header, and the payload: the checksums and then the data.
pub fn seal(
    buffer: &mut [u8],
    data: Range<usize>,
    checksum: Checksum,
    offset_in_block: i64,
    sequence_number: i64,
) -> Result<usize, NoRoom> {
    let capacity = buffer.len();
    let no_room = || NoRoom(capacity, data.clone());
    let data_length = buffer.get(data.clone()).ok_or_else(no_room)?.len();
    let sums_length = checksum.sums_length(data_length);
    let payload_length = i32::try_from(4 + sums_length + data_length).map_err(|_| no_room())?;
    let header = PacketHeader {
        offset: Some(offset_in_block),
        sequence: Some(sequence_number),
        last: Some(false),
        data_length: Some(data_length as i32),
    };
    let header_length = header.encoded_len();
    let framing = 4 + 2 + header_length + sums_length;
    let start = data.start.checked_sub(framing).ok_or_else(no_room)?;

    let (lengths, rest) = buffer[start..data.end].split_at_mut(4 + 2);
    let (mut encoded, payload) = rest.split_at_mut(header_length);
    let (sums, bytes) = payload.split_at_mut(sums_length);
    lengths[..4].copy_from_slice(&payload_length.to_be_bytes());
    lengths[4..].copy_from_slice(&(header_length as u16).to_be_bytes());
    header.encode(&mut encoded).map_err(|_| no_room())?;
    checksum.compute(bytes, sums);
    Ok(start)
}

/// Adds a piece of the cell of data unit `unit` to the same piece of each parity cell. `encoding`
/// makes all the parity from all the data.
///
/// Unit 0 comes first, and discards what `parity` held. Units that a short stripe lacks count as
/// zeros and add nothing, so the parity is right at any moment for the data that has passed.
pub fn add_to_parity(
    encoding: &Plan,
    unit: usize,
    data: &[u8],
    parity: &mut [&mut [u8]],
) -> Result<(), ferrostripe_codec::Error> {
    if unit == 0 {
        parity.iter_mut().for_each(|piece| piece.fill(0));
    }
    encoding.accumulate(unit, data, parity)
}
