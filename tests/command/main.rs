//! Tests of the real binary, in real files, pipes and terminals.

#![cfg(target_os = "linux")]

mod access;
#[path = "../common/arrays.rs"]
mod arrays;
mod base;
mod basics;
mod bench;
mod explain;
mod folders;
mod inputs;
mod limits;
mod outputs;
mod pages;
mod questions;
mod rescue;
#[path = "../common/samples.rs"]
mod samples;
mod sandbox;
mod shell;
mod signals;
mod terminal;
