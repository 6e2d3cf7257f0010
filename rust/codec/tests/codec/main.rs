//! The codec against a slow reference that shares no code with it.

mod accumulating;
mod kernels;
mod locating;
mod plans;
mod reference;
