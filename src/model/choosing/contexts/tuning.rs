//! The tuned numbers of the contexts model, each with what it trades.

use crate::share::Share;

/// Clustering, which is slow, is skipped if even the ideal is this far behind, or the ideal of a sample that far.
pub const TOO_FAR_BEHIND: Share = Share::percent(2.0);
pub const SAMPLE_ERROR: Share = Share::percent(4.0);
/// That sample is one piece of this length out of every so many. A smaller one is quicker, and misses more contexts.
pub const PIECE: usize = 1 << 10;
pub const STEP: usize = 15;
/// The most pairs that get a group. More would find a little more in programs, more slowly.
pub const MAX_PAIRS: usize = 2048;
/// A rarer pair cannot pay for its entry in the map.
pub const MIN_PAIR_COUNT: u32 = 12;
/// About how many places are looked at to find the frequent pairs.
pub const PAIR_SAMPLE: usize = 160 << 10;
/// The most classes after each round's seeding. More classes or rounds gain little, and cost time.
pub const ROUNDS: [usize; 4] = [8, 32, 96, 96];
/// A value that a class has not seen costs at least this many bits, since it also lengthens the table.
pub const UNSEEN_BITS: u32 = 12;
/// About what one exception adds to the map.
pub const EXCEPTION_BITS: u32 = 12;
/// How many of a class's nearest neighbours are considered for a merge.
pub const NEIGHBOURS: usize = 3;
/// Setting up a class takes time for each of its values, and as much as for this many more. Each must therefore save one bit
/// for each run of this many bytes of the block.
pub const VALUES_PER_CLASS: usize = 32;
pub const BYTES_PER_BIT_OF_TIME: usize = 44 << 10;
