//! `ferrostripe tier` as a user runs it, against the S3 server or a folder.

#![cfg(feature = "tier")]

mod commands;
mod failures;
mod keys;
mod profiles;
mod site;
