//! The trace formats, as tools write them and as people save them.

use std::io::Write;

use ferrostripe_hdd::trace::{Request, Survey, Trace};
use proptest::prelude::*;
use proptest::test_runner::RngSeed;

const ARC: &str = "2048 8 0 0\n100 1 0 1\n";
const CLOUD: &str = "version,time,op,size,lbn\n1,5,28,4096,2048\n1,6,35,0,0\n1,7,2a,512,100\n";
const MSR: &str = "1281663720,web,0,Read,1048576,4096,210\n1281663721,web,0,Write,51200,512,9\n";
const DISKSIM: &str = "0.026216 0 2048 8 1\n12.5\t0\t100\t1\t0\n";
const BLKPARSE: &str = "Input file sda.blktrace.0 added
  8,0    1        1     0.000000000    77  Q   R 2048 + 8 [java]
  8,0    1        0     0.000000100     0  m   N cfq77 insert_request
  8,0    1        2     0.000120000    77  D  RA 2048 + 8 [java]
  8,0    1        3     0.000130000     0  C  RA 2048 + 8 [0]
  8,0    1        4     0.000140000    12  D  FN [kworker/1:1H]
  8,0    1        5     0.000150000    12  D FWS 0 [kworker/1:1H]
  8,0    1        6     0.000160000    13  D   R 36 (12 00 00 00 24 00 ..) [smartd]
  8,0    1        7     0.000170000    14  D   D 4096 + 800000000 [fstrim]
  8,0    1        8     0.000180000    77  D WFS 100 + 1 [Web Content]
CPU1 (8,0):
 Reads Queued:           1,        4KiB  Writes Queued:           1,        0KiB

Throughput (R/W): 0KiB/s / 0KiB/s
Events (8,0): 9 entries
";

fn read_disk(bytes: &[u8], disk: Option<&str>) -> Result<Vec<Request>, String> {
    let mut file = tempfile::NamedTempFile::new().unwrap();
    file.write_all(bytes).unwrap();
    let mut trace = Trace::open(file.path(), disk).unwrap();
    Survey::of(trace.requests().unwrap()).map_err(|cause| cause.to_string())?;
    Ok(trace.requests().unwrap().map(Result::unwrap).collect())
}

fn read(bytes: impl AsRef<[u8]>) -> Result<Vec<Request>, String> {
    read_disk(bytes.as_ref(), None)
}

fn expected(write: bool) -> Result<Vec<Request>, String> {
    let request = |offset, len, write| Request { offset, len, write };
    Ok(vec![
        request(1 << 20, 4096, false),
        request(51200, 512, write),
    ])
}

fn gzip(text: &str) -> Vec<u8> {
    let mut encoder = flate2::write::GzEncoder::new(Vec::new(), flate2::Compression::fast());
    encoder.write_all(text.as_bytes()).unwrap();
    encoder.finish().unwrap()
}

#[test]
fn every_format_reads_the_same_however_it_is_saved() {
    for text in [ARC, CLOUD, MSR, DISKSIM, BLKPARSE] {
        let (first, second) = text.split_at(13);
        let saved: [Vec<u8>; 9] = [
            text.into(),
            text.trim_end().into(),
            text.replace('\n', "\r").into(),
            format!(
                "\u{feff}\r\n# a note\r\n{}",
                text.replace('\n', " \r\n\r\n")
            )
            .into(),
            format!("\u{feff}{text}")
                .encode_utf16()
                .flat_map(u16::to_le_bytes)
                .collect(),
            gzip(text),
            [gzip(first), gzip(second)].concat(),
            zstd::encode_all(text.as_bytes(), 1).unwrap(),
            [
                &b"\x50\x2a\x4d\x18\0\0\0\0"[..],
                &zstd::encode_all(text.as_bytes(), 1).unwrap(),
            ]
            .concat(),
        ];
        for (variant, bytes) in saved.iter().enumerate() {
            assert_eq!(
                read(bytes),
                expected(text != ARC),
                "variant {variant} of {text}"
            );
        }
    }
}

#[test]
fn tables_may_come_from_a_spreadsheet() {
    for text in [
        &CLOUD.to_uppercase(),
        &CLOUD.replace(',', ";"),
        &CLOUD.replace(',', "\t"),
        &format!("sep=,\n,,,,\n{}", CLOUD.replace('\n', ",,\n")),
        CLOUD.split_once('\n').unwrap().1,
        "\"lbn\",note,\"size\",\"op\"\n\"2048\",\"a, b\", 4096 ,28\n100,,512,2A\n",
        "op,size,lbn,note\n28,4096,2048,\n2a,512,100,x\n",
        &CLOUD.replace("lbn", "lba"),
        &DISKSIM.replace([' ', '\t'], ","),
        &DISKSIM.replace([' ', '\t'], ";").replace('.', ","),
        &format!("Time Devno Blkno Bcount Flags\n{DISKSIM}"),
        &format!("arrival device address length type\n{DISKSIM}"),
        "938513000 0 2048 8 0x11\n938828000 0 100 1 1a\n",
        &MSR.to_lowercase(),
        &MSR.replace("1281663721", "#REF!"),
        &format!("Timestamp,Hostname,DiskNumber,Type,Offset,Size,ResponseTime\n{MSR}"),
        &format!("time,host,disk,type,offset,size,latency\n{MSR}"),
    ] {
        assert_eq!(read(text), expected(true), "{text}");
    }
    assert_eq!(
        read(format!("sector count unused number\n{ARC}")),
        expected(false)
    );
}

#[test]
fn a_bad_line_is_reported_with_its_number() {
    for (text, message) in [
        (
            format!("{ARC}\n5 x 0 2"),
            "line 4: length \"x\" is not a whole number",
        ),
        (format!("{ARC}-5 1 0 2"), "line 3: sector \"-5\""),
        (format!("{ARC}5 1"), "line 3: expected 4 fields, found 2"),
        (format!("{ARC}5 1 x 2"), "line 3: field \"x\""),
        (
            format!("{ARC}5 99999999 0 2"),
            "line 3: the request is longer than 1 GiB",
        ),
        (
            format!("{ARC}99999999999999999999999 1 0 2"),
            "line 3: the address is beyond",
        ),
        (
            format!("{CLOUD}1,8,zz,512,1").replace('\n', "\r\n"),
            "line 5: op \"zz\"",
        ),
        (
            format!("{CLOUD}1,8,28,512,1.2E+07"),
            "line 5: lbn \"1.2E+07\"",
        ),
        (
            format!("{CLOUD}1,8,28,4,096,1"),
            "line 5: expected 5 fields, found 6",
        ),
        (
            format!("{MSR}1,web,0,Reed,0,512,1"),
            "line 3: type \"Reed\"",
        ),
        (
            "8,0 1 5 0.1 7 D R 8 + 8 [a]\nnonsense".into(),
            "line 2: \"nonsense\" is not",
        ),
        (
            "8,0 1 5 0.1 7 D R 8 +".into(),
            "line 1: expected `SECTOR + SECTORS`",
        ),
        (
            "8,0 1 5 0.1 7 D".into(),
            "line 1: expected `SECTOR + SECTORS`",
        ),
        (
            "\x1b[2Jhello".into(),
            "line 1: \"\\u{1b}[2Jhello\" is not ARC",
        ),
        (format!("{DISKSIM}13 0 5 1 R"), "line 3: flags \"R\""),
        (
            format!("{DISKSIM}13 0 5 1"),
            "line 3: expected 5 fields, found 4",
        ),
        ("a\0b".into(), "line 1: this is not text"),
        ("7".repeat(1 << 20), "line 1: it is longer than"),
        (String::new(), "the trace holds no reads or writes"),
    ] {
        let error = read(&text).unwrap_err();
        assert!(error.starts_with(message), "{error}");
    }
}

#[test]
fn a_header_that_lacks_a_column_names_it() {
    for (text, column) in [
        ("version,time,op,size\n1,5,28,4096\n", "lbn"),
        ("version,time,op,size\n", "lbn"),
        ("version,time,size,lbn,latency\n1,5,512,8,1\n", "op"),
        ("OP;SIZE;LBN2\n28;512;8\n", "lbn"),
        (
            "Timestamp,Hostname,DiskNumber,Type,Size,ResponseTime\n1,web,0,Read,512,9\n",
            "offset",
        ),
        ("time devno blkno bcount\n1 0 2048 8\n", "flags"),
    ] {
        let error = read(text).unwrap_err();
        assert!(
            error.contains(&format!("the header has no column {column:?};")),
            "{error}"
        );
    }
}

#[test]
fn a_disksim_sector_is_not_taken_for_a_scsi_command() {
    let request = Request {
        offset: 28 * 512,
        len: 4096,
        write: false,
    };
    assert_eq!(read("7\t0\t28\t8\t1\n"), Ok(vec![request]));
}

#[test]
fn a_truncated_archive_is_an_error() {
    let text = ARC.repeat(1000);
    for packed in [gzip(&text), zstd::encode_all(text.as_bytes(), 1).unwrap()] {
        let error = read(&packed[..packed.len() - 3]).unwrap_err();
        assert!(error.contains("cut short"), "{error}");
    }
}

#[test]
fn disks_are_never_mixed() {
    let text = format!("{MSR}5,web,1,Read,0,512,1\n");
    assert!(
        read(&text)
            .unwrap_err()
            .contains("\"web_0\" and \"web_1\"; choose one with --disk")
    );
    assert_eq!(read_disk(text.as_bytes(), Some("web_0")), expected(true));
    assert!(
        read_disk(text.as_bytes(), Some("sda"))
            .unwrap_err()
            .contains("has some for \"web_1\"")
    );
    let text = format!("{DISKSIM}20 3 0 8 1\n");
    assert!(read(&text).unwrap_err().contains("choose one with --disk"));
    assert_eq!(read_disk(text.as_bytes(), Some("0")), expected(true));
    assert_eq!(read_disk(BLKPARSE.as_bytes(), Some("8,0")), expected(true));
}

proptest! {
    #![proptest_config(ProptestConfig {
        rng_seed: RngSeed::Fixed(7), failure_persistence: None, ..Default::default()
    })]

    #[test]
    fn a_mangled_trace_gives_sane_requests_or_a_printable_error(
        text in prop::sample::select(&[ARC, CLOUD, MSR, DISKSIM, BLKPARSE]),
        changes in prop::collection::vec((any::<prop::sample::Index>(), any::<u8>()), 1..4),
    ) {
        let mut bytes = text.as_bytes().to_vec();
        for (index, byte) in changes {
            *index.get_mut(&mut bytes) = byte;
        }
        match read(bytes) {
            Ok(requests) => prop_assert!(requests.iter().all(|r| (1..=1 << 30).contains(&r.len))),
            Err(message) => prop_assert!(!message.contains(char::is_control)),
        }
    }
}
