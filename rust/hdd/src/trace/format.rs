//! The trace formats, and their columns.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Format {
    Arc,
    CloudPhysics,
    Msr,
    Blkparse,
    DiskSim,
}

/// A column that matters.
pub(super) struct Column {
    /// What a header may call it. The first is the format's own word.
    pub names: &'static [&'static str],
    /// Where it stands when there is no header.
    pub position: usize,
}

impl Column {
    pub fn is_named(&self, field: &str) -> bool {
        self.names
            .iter()
            .any(|name| field.eq_ignore_ascii_case(name))
    }
}

macro_rules! columns {
    ($($($name:literal)|+ at $position:literal),+) => {
        &[$(Column { names: &[$($name),+], position: $position }),+]
    };
}

impl Format {
    /// The formats whose files may have a header.
    pub(super) const WITH_HEADER: [Self; 3] = [Self::CloudPhysics, Self::Msr, Self::DiskSim];

    pub fn name(self) -> &'static str {
        match self {
            Self::Arc => "arc",
            Self::CloudPhysics => "cloudphysics",
            Self::Msr => "msr",
            Self::Blkparse => "blkparse",
            Self::DiskSim => "disksim",
        }
    }

    /// In each format: the kind of request, its address, its size, then what names the disk.
    pub(super) fn columns(self) -> &'static [Column] {
        match self {
            Self::CloudPhysics => columns!("op" at 2, "lbn" at 4, "size" at 3),
            Self::Msr => columns!(
                "type" at 3, "offset" at 4, "size" at 5, "hostname" at 1, "disknumber" at 2
            ),
            Self::DiskSim => columns!(
                "flags" at 4,
                "blkno" | "lbn" | "lba" | "sector" at 2,
                "bcount" | "size" | "sectors" at 3,
                "devno" | "device" | "disk" at 1
            ),
            Self::Arc | Self::Blkparse => &[],
        }
    }
}

/// How the lines of one file are laid out.
pub(super) struct Dialect {
    pub format: Format,
    /// `None` for white space.
    pub separator: Option<char>,
    /// Positions of the format's columns.
    pub columns: Vec<usize>,
    pub fields: usize,
}
