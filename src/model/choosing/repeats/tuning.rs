//! The tuned numbers of the repeats model, each with what it trades.

use crate::level::Time;
use crate::share::Share;

// Whether repeats pay

/// A shorter block cannot pay for the tables of the streams.
pub const MIN_LEN: usize = 256;
/// For each byte, looking for repeats, and copying them.
pub const FINDING_TIME: Time = Time::nanoseconds(0.6);
pub const COPYING_TIME: Time = Time::nanoseconds(0.02);
/// What each repeat of records adds to an array that would otherwise be coded in vectors alone.
pub const REPEAT_TIME: Time = Time::nanoseconds(13.0);
/// What literals lose by having no rows to be predicted from. It saves 3 % of the time on arrays.
pub const ROWS_LOSS: Share = Share::percent(5.0);
/// An array that saves less may be chance. Repeats of bytes then go before those of its records, if they save this much more.
pub const CHANCE_SAVING: Share = Share::percent(12.5);
/// Bytes that take less than this share of a bit each are long runs. Samples misjudge those, and any finder passes them quickly.
pub const SPARSE: Share = Share::percent(25.0);
/// In a block up to this length, they may take a whole bit.
pub const SPARSE_LEN: usize = 64 << 10;
/// But if a model's stream takes over the first share of a bit for each byte, the probe must show the second as a saving.
/// Less looks for more repeats in vain.
pub const SCATTERED: Share = Share::percent(12.5);
pub const RUNS_SAVING: Share = Share::percent(20.0);
/// Text that has lost its numbers may take this many times as much. It has long repeats with many sources, among which the
/// thorough finder chooses far better.
pub const MARKED_ALLOWANCE: usize = 2;
/// The most that a whole block is taken to save beyond what the probe shows. More looks for more repeats in vain.
pub const MOST_UNSEEN_SAVING: Share = Share::percent(33.33);
/// Below this share of the plain size, most of what the probe's windows take is their own starts.
pub const NEARLY_ALL_REPEATS: Share = Share::percent(33.34);

// The probe

/// The windows of a full block, and their length. A short block has fewer, and then shorter ones. More take longer, and err less.
pub const WINDOWS: usize = 8;
pub const WINDOW: usize = 1024;
pub const SHORTEST_WINDOW: usize = 256;
pub const BYTES_PER_PROBED: usize = 32;
/// The bytes that it hashes.
pub const PROBED_BYTES: usize = 6;
/// The positions that are entered between the windows, for each window's length. More find shorter distant repeats, and take longer.
pub const SOURCES_PER_WINDOW: usize = 8;
/// The most repeats that a short one from outside its window stands for, since few sources were entered.
pub const MOST_UNSEEN: usize = 64;

/// What a repeat loses besides its own bits, since the finder takes the first that it meets. Less looks for more repeats in vain.
pub const GREED_BITS: usize = 2;

// All finders

/// In a block no longer than this, the tables take as much time as any finder, and every byte counts. In one up to
/// twice as long, chains still take a start that gets ever shorter.
pub const SHORT_BLOCK: usize = 16 << 10;
/// About the bits of a repeat: with a remembered distance, with a new one but for its digits, and with a usual new one.
pub const AGAIN_BITS: usize = 8;
pub const NEW_BITS: usize = 8;
pub const REPEAT_BITS: usize = 24;
/// What a later repeat must save besides, in 256ths of a bit, since the earlier one leaves more bytes to the next.
pub const DELAY: usize = 3 * 256;
/// A literal takes at least this many bits, even among long runs that make the average byte cheap.
pub const LITERAL_BITS: usize = 4;
/// However cheap the bytes are, a repeat of this length is taken: of bytes, and of records.
pub const ALWAYS_PAYS: [usize; 2] = [8, 32];

// The greedy finder

/// A larger table finds a little more, but leaves the cache.
pub const GREEDY_SLOTS: usize = 1 << 16;
/// Each rung has the length beyond which a block takes it, the shortest repeat, and the bytes of which two are looked at.
/// Longer blocks give up short repeats for speed. The rungs are close, so that one more byte does not change the size much.
pub const GREEDY_LADDER: [(usize, usize, usize); 5] = [
    (0, 5, 2),
    (32 << 10, 6, 2),
    (256 << 10, 7, 2),
    (352 << 10, 7, 3),
    (448 << 10, 8, 3),
];
/// The search steps one unit further for each run of this many units with no repeat. After as many runs it starts again, or it
/// would leap over a long copy that follows much noise.
pub const GREEDY_PATIENCE: usize = 256;

// The lazy finder

/// The bytes that are hashed, in a block of up to two short ones, of up to four, and in any other.
/// Shorter repeats are found only at a remembered distance.
pub const LAZY_SHORTEST: [usize; 3] = [5, 6, 7];
/// A repeat of the first length is not dropped for a later one, and one of the second is taken at once. More takes longer.
pub const LAZY_SURE: usize = 24;
pub const LAZY_LONG: usize = 1024;
/// The search steps one unit further for each run of this many units with no repeat.
pub const LAZY_PATIENCE: usize = 512;
/// The most buckets, and the positions that are entered at each end of a long repeat. More find a little more, slowly.
pub const MOST_BUCKETS: usize = 1 << 15;
pub const ENDS: usize = 16;

// Chains

/// A repeat of this length is not dropped for a later one.
pub const CHAINS_SURE: usize = 16;
/// The sources that are weighed in a round, for a position and for the next one, and the most rounds. More take longer.
pub const AT_ONCE: [usize; 2] = [3, 2];
pub const ROUNDS: usize = 3;
/// With fewer, positions push each other out of the table. More take longer to clear.
pub const SLOTS_PER_BYTE: usize = 4;
/// A farther repeat must be this much longer.
pub const FARTHER_LEAD: usize = 2;
