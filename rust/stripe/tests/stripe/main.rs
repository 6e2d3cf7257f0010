mod checksums;
mod writing;
