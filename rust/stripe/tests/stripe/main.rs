mod checksums;
mod planning;
mod responses;
mod writing;
