//! The tuned numbers of the race between the models, each with what it trades. Each model has its own beside its choosing.

use crate::share::Share;

/// A shorter array has no say in its block's model. Each passage costs a look for repeats.
pub const LONG_ARRAY: usize = 32 << 10;
/// A shorter passage does not pay for the tables of a block of its own.
pub const SHORTEST_PASSAGE: usize = 8 << 10;
/// The most that grades, cuts and nested bitmaps usually save on arrays, which the search does not see. More writes more bodies in vain.
pub const UNSEEN_SAVING: Share = Share::percent(25.0);
/// What is counted on of that, once another body has been written.
pub const CHALLENGER_SAVING: Share = Share::percent(5.0);
/// What nested bitmaps may save on plain bytes that take fewer than this many bits each. More writes more bodies in vain.
pub const BITMAPS_SAVING: Share = Share::percent(20.0);
pub const SKEWED_BITS: usize = 3;
/// No sample can judge a body that is a smaller share of its bytes. Such a one is quick to write, so its estimate counts for less.
pub const TINY_BODY: Share = Share::percent(3.125);
pub const TINY_DISCOUNT: Share = Share::percent(40.0);

/// A shorter text cannot pay for a description of its numbers, and for tables for each column.
pub const SHORTEST_TEXT: usize = 8 << 10;
/// In a shorter text, the estimate for repeats counts for less, down to half. More writes more bodies in vain.
pub const WELL_PROBED: usize = 32 << 10;
/// Text with fewer digits in this many probes is not looked at, nor is text with control characters in more of them.
pub const DIGIT_PROBES: usize = 16;
pub const DIGITS: Share = Share::percent(7.0);
pub const CONTROLS: Share = Share::percent(12.0);
/// But text with this share of printable ASCII is, since a dump may have a binary length before each row.
pub const PRINTABLE: Share = Share::percent(75.0);
/// Text with a smaller share of bytes between its letters and digits consists of codes, such as hashes, and is not looked at.
pub const SEPARATORS: Share = Share::percent(2.0);

/// The blocks that share what the first of them has found. More are searched less often, and follow a change later.
pub const GROUP: usize = 8;
/// How far a block's sample may cost less, and more, than that of its group's first block, for it to take over an array or
/// the absence of one. More saves time, and misses more changes.
pub const ARRAY_DRIFT: [Share; 2] = [Share::percent(25.0), Share::percent(12.0)];
pub const BYTES_DRIFT: [Share; 2] = [Share::percent(4.0); 2];
/// A block with a greater share in arrays has not shown that there are none.
pub const FEW_ARRAYS: Share = Share::percent(25.0);
/// The share of a sample's bytes that may be other ones, for a block to take over the plan for a text. And that sample's
/// probes, and their length.
pub const TEXT_DRIFT: Share = Share::percent(5.0);
pub const MIX_PROBES: usize = 16;
pub const MIX_PROBE: usize = 256;
