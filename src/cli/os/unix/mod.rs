//! Unix. In the command, only this folder has `unsafe` code.

mod attributes;
mod descriptors;
mod draft;
mod files;
mod memory;
mod signals;
mod startup;
mod stop;

pub use attributes::Attributes;
pub use descriptors::{Interest, close, enlarge_pipe, stdin, stdout, wait};
pub use draft::DraftName;
pub use files::{changed, identity, is_seekable, is_two_way, lists_descriptors, sync_directory};
pub use memory::limit_memory;
pub use signals::obey_closed_pipe;
pub use stop::Stop;
