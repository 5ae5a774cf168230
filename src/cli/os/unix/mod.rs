//! Unix. In the command, only this folder has `unsafe` code.

mod descriptors;
mod files;
mod memory;
mod processes;
mod signals;
mod startup;
mod stop;

pub use descriptors::{Interest, enlarge_pipe, stdin, stdout, wait};
pub use files::{
    changed, expand, identity, is_device, is_same_file, is_seekable, lists_descriptors,
};
pub use memory::limit_memory;
pub use processes::{children_time, own_time, split_command};
pub use signals::{GUARD, keep_children, obey_closed_pipe};
pub use stop::Stop;
