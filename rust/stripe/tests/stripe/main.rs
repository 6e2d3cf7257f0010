mod checksums;
