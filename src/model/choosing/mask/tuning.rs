//! The tuned numbers of the mask model, each with what it trades.

use crate::level::Time;
use crate::share::Share;

// Gaps

/// For each number, picking out the gaps and putting them back.
pub const MASKING_TIME: Time = Time::nanoseconds(1.0);
/// The sample's strips, each of one channel, and the most numbers in each. More notice rarer gaps, and take longer.
pub const STRIPS: usize = 8;
pub const STRIP: usize = 128;
/// A short array has one sampled number for this many, and none if a strip would then be shorter than the second.
pub const NUMBERS_PER_SAMPLED: usize = 24;
pub const SHORTEST_STRIP: usize = 8;
/// A mask is priced only if the edges of its gaps, as whole numbers, would take this share of the array's size.
pub const EDGES: Share = Share::percent(8.0);
/// How far the sample may be wrong. More writes more bodies in vain.
pub const DOUBT: Share = Share::percent(5.0);
/// The same beside the estimate of the search for arrays, which has sampled other places.
pub const SEARCH_DOUBT: Share = Share::percent(10.0);
/// The most channels that are looked for, and the 256ths of a bit by which their steps must be shorter than those of fewer.
pub const MOST_CHANNELS: usize = 16;
pub const CHANNELS_LEAD: usize = 256;
/// A channel with this many numbers is coded by itself. Fewer cannot pay for their tables.
pub const LONG_CHANNEL: usize = 2048;

// Headers

/// In a shorter block, too few headers show.
pub const SHORTEST_BLOCK: usize = 48 << 10;
/// The pairs of windows whose phases are compared. If any differ, as many more are, and the second number of them all must.
/// Fewer look for more headers in vain.
pub const PAIRS: usize = 8;
pub const SHIFTED_PAIRS: usize = 3;
/// About how far apart the two lie. More notices rarer headers, and takes more borders of arrays for them.
pub const PAIR_DISTANCE: usize = 32 << 10;
/// A window has at least this many bytes and records. More err less, and span a header more often.
pub const WINDOW: [usize; 2] = [128, 6];
/// The bytes that are searched for a header's signature. They must hold three headers.
pub const SEARCHED: usize = 128 << 10;
/// A shorter period is a record.
pub const SHORTEST_PERIOD: usize = 128;
/// How far from its signature a header may reach, and the headers that are compared to find out.
pub const REACH: usize = 256;
pub const COMPARED: usize = 16;
