//! The fields of Hadoop's `datatransfer.proto` that the streams need.

use prost::Message;

pub(crate) const SUCCESS: i32 = 0;
pub(crate) const ERROR_ACCESS_TOKEN: i32 = 5;

/// `BlockOpResponseProto`.
#[derive(Message)]
pub(crate) struct Reply {
    #[prost(int32, optional, tag = "1")]
    pub status: Option<i32>,
    #[prost(message, optional, tag = "4")]
    pub read: Option<ReadInfo>,
    #[prost(bytes = "vec", optional, tag = "5")]
    pub message: Option<Vec<u8>>,
}

/// `ReadOpChecksumInfoProto`.
#[derive(Message)]
pub(crate) struct ReadInfo {
    #[prost(message, optional, tag = "1")]
    pub checksum: Option<ChecksumInfo>,
    #[prost(uint64, optional, tag = "2")]
    pub first_chunk_offset: Option<u64>,
}

/// `ChecksumProto`.
#[derive(Message)]
pub(crate) struct ChecksumInfo {
    #[prost(int32, optional, tag = "1")]
    pub algorithm: Option<i32>,
    #[prost(uint32, optional, tag = "2")]
    pub chunk: Option<u32>,
}

/// `PacketHeaderProto`.
#[derive(Message)]
pub(crate) struct PacketHeader {
    #[prost(sfixed64, optional, tag = "1")]
    pub offset: Option<i64>,
    #[prost(sfixed64, optional, tag = "2")]
    pub sequence: Option<i64>,
    #[prost(bool, optional, tag = "3")]
    pub last: Option<bool>,
    #[prost(sfixed32, optional, tag = "4")]
    pub data_length: Option<i32>,
}
