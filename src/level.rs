//! The levels of compression, all that each one means, and the price of time.

use crate::share::Share;

/// How hard the encoder looks for a smaller result. Decompression needs no such setting.
///
/// ```
/// let ramp: Vec<u8> = (0..100_000_u32).flat_map(u32::to_be_bytes).collect();
/// let mut compressed = Vec::new();
/// huff::Coder::new(&huff::Options::new().level(huff::Level::Fast)).compress(&ramp, &mut compressed);
/// assert!(compressed.len() < ramp.len() / 100);
/// ```
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
#[non_exhaustive]
pub enum Level {
    /// The shortest search: an array's records and fields, but no repeats, rows, dictionaries or
    /// decimals.
    Fast,
    /// Repeats where they pay, and everything that an array can have, judged on a small sample.
    #[default]
    Default,
    /// A wider search for arrays and for repeats, finer cuts and context tables. Much slower, and
    /// never larger than the default.
    Best,
}

/// One level's row of the table. Nothing else in the encoder knows the level.
pub(crate) struct Effort {
    /// A round to run first. Its body stays in the race, so this one's is never larger.
    pub first: Option<&'static Self>,
    /// The one price of time: what a microsecond of compressing and decompressing must save in a
    /// full block.
    bits_per_microsecond: u64,
    /// A candidate is written while its estimate, less this share, beats the best body so far.
    pub tolerance: Share,
    /// Whether each block is decoded before it is written, even if the caller has not asked for that.
    pub verifies: bool,
    pub finder: Option<Finder>,
    pub tries_contexts: bool,
    /// How many of the two models that take numbers out of text may be written. Each takes long.
    pub text_models: usize,
    /// The places at which rows of text are sampled.
    pub table_windows: usize,

    /// The bytes of a block for each look at what it holds. Shorter regions find shorter arrays.
    pub region: usize,
    pub longest_record: usize,
    /// The most records on which every candidate of the search is priced, and the most bytes on which
    /// each finalist is. A short array has smaller samples.
    pub first_sample: usize,
    pub final_sample: usize,
    /// The bytes of an array for each that the final sample takes.
    pub per_sampled: usize,
    pub finalists: usize,
    /// How many of a finalist's likeliest predictors are priced, for each column and mapping.
    pub predictors: usize,
    /// The windows that look for a row, and the lags that are then judged. None look with 0.
    pub row_windows: usize,
    /// Dictionaries and decimals.
    pub tries_mappings: bool,
    /// How many finalists may have their dictionaries made.
    pub dictionaries: usize,
    /// How many taps are candidates for a column's fit, and the points that each set of weights is fitted to.
    pub taps: usize,
    pub fitted_points: usize,
    /// The spans that are tried for weights that change along a column.
    pub fitted_spans: &'static [usize],

    /// A lane's grades are judged on one stretch out of this many.
    pub per_graded: usize,
    pub tries_grades: bool,
    /// Whether each grade is cut into parts, though grades take most of what cuts would find.
    pub cuts_grades: bool,
    /// Bytes are counted in pieces of the first length after a change, and of the second while they
    /// are steady. Shorter pieces find the changes more exactly.
    pub pieces: [usize; 2],
    /// A bitmap is not worth counting if its rarer bit has a greater share, unless it has runs.
    pub lopsided: Share,
}

/// How repeats are looked for.
#[derive(Clone, Copy, PartialEq)]
pub(crate) enum Finder {
    Greedy,
    Lazy,
}

static FAST: Effort = Effort {
    finder: None,
    text_models: 0,
    final_sample: 2 << 10,
    finalists: 2,
    predictors: 1,
    row_windows: 0,
    taps: 0,
    tries_mappings: false,
    tries_grades: false,
    ..DEFAULT
};

static DEFAULT: Effort = Effort {
    first: None,
    bits_per_microsecond: 250,
    tolerance: Share::percent(0.0),
    verifies: false,
    finder: Some(Finder::Greedy),
    tries_contexts: false,
    text_models: 1,
    table_windows: 4,
    region: 16 << 10,
    longest_record: 128,
    first_sample: 128,
    final_sample: 4 << 10,
    per_sampled: 48,
    finalists: 3,
    predictors: 2,
    row_windows: 3,
    tries_mappings: true,
    dictionaries: 1,
    taps: 16,
    fitted_points: 512,
    fitted_spans: &[4096],
    per_graded: 32,
    tries_grades: true,
    cuts_grades: false,
    pieces: [16 << 10, 32 << 10],
    lopsided: Share::percent(25.0),
};

static BEST: Effort = Effort {
    first: Some(&DEFAULT),
    bits_per_microsecond: 4,
    tolerance: Share::percent(20.0),
    verifies: true,
    finder: Some(Finder::Lazy),
    tries_contexts: true,
    text_models: 2,
    table_windows: 32,
    region: 4 << 10,
    longest_record: 255,
    first_sample: 512,
    final_sample: 32 << 10,
    per_sampled: 4,
    finalists: 6,
    predictors: 4,
    row_windows: 12,
    tries_mappings: true,
    dictionaries: 3,
    taps: 32,
    fitted_points: 4096,
    fitted_spans: &[256, 1024, 4096],
    per_graded: 1,
    tries_grades: true,
    cuts_grades: true,
    pieces: [2 << 10; 2],
    lopsided: Share::percent(100.0),
};

impl Effort {
    pub fn first_round(&'static self) -> &'static Self {
        self.first.unwrap_or(self)
    }
}

impl Level {
    /// As the command counts: 1 and 2 are fast, and 7 and up the best. 0 is the default too.
    pub fn of_number(number: u32) -> Self {
        match number {
            1 | 2 => Self::Fast,
            0 | 3..=6 => Self::Default,
            7.. => Self::Best,
        }
    }

    pub(crate) fn effort(self) -> &'static Effort {
        match self {
            Self::Fast => &FAST,
            Self::Default => &DEFAULT,
            Self::Best => &BEST,
        }
    }
}

/// What some step adds to compressing and decompressing. These are fixed guesses and never measured
/// while coding, so every machine chooses alike.
#[derive(Clone, Copy)]
pub(crate) struct Time {
    picoseconds: u64,
}

impl Time {
    pub const fn nanoseconds(nanoseconds: f64) -> Self {
        Self {
            picoseconds: (1000.0 * nanoseconds) as u64,
        }
    }
}

/// What a block is written for.
#[derive(Clone, Copy)]
pub(crate) struct Goal {
    pub effort: &'static Effort,
    pub block_len: usize,
    /// The price of time for this block, in 2^-32 bits a picosecond.
    pub rate: u64,
}

impl Goal {
    /// A short block spends more time on each byte in any case, and loses more to each table that it
    /// goes without. So the price falls with the root of the length, down to that of a block in which
    /// the tables take as long to build as the bytes to code.
    pub fn new(effort: &'static Effort, block_len: usize) -> Self {
        /// The root of a full block's length, times the picoseconds in a microsecond.
        const UNIT: u64 = 1024 * 1_000_000;
        const CHEAPEST_LEN: usize = 32 << 10;
        let root = block_len.max(CHEAPEST_LEN).isqrt() as u64;
        let rate = ((effort.bits_per_microsecond * root) << 32) / UNIT;
        Self {
            effort,
            block_len,
            rate,
        }
    }

    /// The bits that `count` steps of this time must save.
    pub fn price(self, time: Time, count: usize) -> usize {
        ((time.picoseconds * count as u64 * self.rate) >> 32) as usize
    }
}
