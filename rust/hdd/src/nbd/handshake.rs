//! The fixed newstyle handshake. There is one export, and it answers to any name.

use std::io::{self, Read, Write};
use std::os::unix::net::UnixStream;

use super::wire::{LONGEST_REQUEST, number, violation};
use crate::PAGE;
use crate::device::{Device, Label};

const GREETING: &[u8; 18] = b"NBDMAGICIHAVEOPT\0\x03";
const OPTION_MAGIC: u64 = u64::from_be_bytes(*b"IHAVEOPT");
const REPLY_MAGIC: u64 = 0x0003_e889_0455_65a9;
const FIXED_NEWSTYLE: u64 = 1;
const NO_ZEROES: u64 = 2;
const LONGEST_OPTION: u64 = 16 << 10;

const OPT_EXPORT_NAME: u32 = 1;
const OPT_ABORT: u32 = 2;
const OPT_LIST: u32 = 3;
const OPT_INFO: u32 = 6;
const OPT_GO: u32 = 7;
/// Our own. Its acknowledgement carries the label as JSON.
const OPT_LABEL: u32 = u32::from_be_bytes(*b"FeSt");

const REP_ACK: u32 = 1;
const REP_SERVER: u32 = 2;
const REP_INFO: u32 = 3;
const REP_ERR_UNSUP: u32 = 0x8000_0001;
const REP_ERR_INVALID: u32 = 0x8000_0003;

const INFO_EXPORT: [u8; 2] = [0, 0];
const INFO_BLOCK_SIZE: [u8; 2] = [0, 3];

/// HAS_FLAGS, SEND_FLUSH, SEND_FUA, ROTATIONAL, SEND_TRIM, SEND_WRITE_ZEROES and CAN_MULTI_CONN.
const EXPORT_FLAGS: u16 = 1 | 1 << 2 | 1 << 3 | 1 << 4 | 1 << 5 | 1 << 6 | 1 << 8;

/// Returns whether the client goes on to send requests.
pub(super) fn negotiate(device: &Device, mut stream: &UnixStream) -> io::Result<bool> {
    stream.write_all(GREETING)?;
    let flags = number::<4>(&mut stream)?;
    if flags & !(FIXED_NEWSTYLE | NO_ZEROES) != 0 {
        return violation("it sent unknown handshake flags");
    }
    let export = [
        &device.size().to_be_bytes()[..],
        &EXPORT_FLAGS.to_be_bytes(),
    ]
    .concat();
    loop {
        if number::<8>(&mut stream)? != OPTION_MAGIC {
            return violation("it sent an option with a wrong magic number");
        }
        let option = number::<4>(&mut stream)? as u32;
        let data = payload(stream)?;
        let mut reply = |kind: u32, data: &[u8]| {
            let words = [option, kind, data.len() as u32].map(u32::to_be_bytes);
            stream.write_all(&[&REPLY_MAGIC.to_be_bytes(), words.as_flattened(), data].concat())
        };
        match option {
            OPT_EXPORT_NAME => {
                let padding = if flags & NO_ZEROES == 0 { 124 } else { 0 };
                stream.write_all(&[export, vec![0; padding]].concat())?;
                return Ok(true);
            }
            OPT_ABORT => return reply(REP_ACK, &[]).map(|()| false),
            OPT_LIST if data.is_empty() => {
                reply(REP_SERVER, &[0; 4])?;
                reply(REP_ACK, &[])?;
            }
            OPT_INFO | OPT_GO if is_export_request(&data) => {
                let sizes = [1, PAGE as u32, LONGEST_REQUEST].map(u32::to_be_bytes);
                reply(REP_INFO, &[&INFO_EXPORT[..], &export].concat())?;
                reply(REP_INFO, &[&INFO_BLOCK_SIZE, sizes.as_flattened()].concat())?;
                reply(REP_ACK, &[])?;
                if option == OPT_GO {
                    return Ok(true);
                }
            }
            OPT_LIST | OPT_INFO | OPT_GO => reply(REP_ERR_INVALID, &[])?,
            OPT_LABEL => reply(REP_ACK, &serde_json::to_vec(&device.label())?)?,
            _ => reply(REP_ERR_UNSUP, &[])?,
        }
    }
}

pub(super) fn ask_label(mut stream: &UnixStream) -> io::Result<Label> {
    let mut greeting = [0; GREETING.len()];
    stream.read_exact(&mut greeting)?;
    if greeting != *GREETING {
        return violation("it is not an NBD server");
    }
    let flags = (FIXED_NEWSTYLE as u32).to_be_bytes();
    let option = [OPT_LABEL, 0].map(u32::to_be_bytes);
    stream.write_all(
        &[
            &flags[..],
            &OPTION_MAGIC.to_be_bytes(),
            option.as_flattened(),
        ]
        .concat(),
    )?;
    stream.read_exact(&mut [0; 16])?;
    Ok(serde_json::from_slice(&payload(stream)?)?)
}

fn payload(mut stream: &UnixStream) -> io::Result<Vec<u8>> {
    let len = number::<4>(&mut stream)?;
    if len > LONGEST_OPTION {
        return violation("it sent an option of over 16 KiB");
    }
    let mut data = vec![0; len as usize];
    stream.read_exact(&mut data)?;
    Ok(data)
}

/// A name with its length, then a counted list of 16-bit numbers.
fn is_export_request(mut data: &[u8]) -> bool {
    let list = number::<4>(&mut data)
        .ok()
        .and_then(|name| data.get(name as usize..));
    list.is_some_and(|mut list| {
        number::<2>(&mut list).is_ok_and(|count| list.len() as u64 == 2 * count)
    })
}
