//! The tuned numbers of the race between the models, each with what it trades. Each model has its own beside its choosing.

use crate::share::Share;

/// A shorter array has no say in its block's model. Each passage costs a look for repeats.
pub const LONG_ARRAY: usize = 32 << 10;
/// A shorter passage does not pay for the tables of a block of its own.
pub const SHORTEST_PASSAGE: usize = 8 << 10;
/// The most that grades, cuts and nested bitmaps usually save on arrays, which the search does not see. More writes more bodies in vain.
pub const UNSEEN_SAVING: Share = Share::percent(25.0);
/// What nested bitmaps may save on plain bytes that take fewer than this many bits each. More writes more bodies in vain.
pub const BITMAPS_SAVING: Share = Share::percent(20.0);
pub const SKEWED_BITS: usize = 3;
/// No sample can judge a body that is a smaller share of its bytes. Such a one is quick to write, so its estimate counts for less.
pub const TINY_BODY: Share = Share::percent(3.125);
pub const TINY_DISCOUNT: Share = Share::percent(75.0);
