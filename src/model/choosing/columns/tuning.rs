//! The tuned numbers of the search for arrays, each with what it trades. Those that differ by level are in `level.rs`.

use crate::level::Time;
use crate::share::Share;

// Where arrays start and end

/// A shorter array cannot pay for several tables.
pub const MIN_LEN: usize = 128;
/// Up to this many bytes, the search takes longer than the coding, so it has smaller samples.
pub const SHORT: usize = 32 << 10;
/// Up to this many, the caller's layout is taken without looking for a better one.
pub const TRUSTED_LEN: usize = 128 << 10;
/// Text is recognised from this many probes.
pub const TEXT_PROBES: usize = 16;
/// It has spaces or line ends in more of them than this. Fewer could be a bright image's header.
pub const WITH_BREAKS: Share = Share::percent(25.0);
/// And zeros in no more of them than this. More could be an array that is mostly background.
pub const PADDED: Share = Share::percent(37.5);
/// The distance between bytes at a lag that is no better than the average one. The next seven are in this unit.
pub const AVERAGE: u32 = 1 << 10;
/// What a region without any period costs. More lets chance find periods in programs.
pub const APERIODIC: u32 = AVERAGE * 9 / 10;
/// Bytes without a period are priced only if some short lag is nearer than this. More prices more programs in vain.
pub const NO_ARRAY: u32 = AVERAGE * 9 / 10;
/// A period that is no number's width counts for that only if it is nearer than this, plus one for each so many bytes.
pub const CHANCE: u32 = AVERAGE * 5 / 6;
pub const CHANCE_FADES: usize = 64;
/// A lag that is further than this behind the best one is out of the running. More prices more candidates.
pub const BEHIND: u32 = AVERAGE / 6;
/// How far two regions of one array may differ, as quiet and loud places do. Less cuts more arrays in two.
pub const LEEWAY: u32 = AVERAGE / 3;
/// How far a period must stand out. Less prices more long records in vain.
pub const DEEP: u32 = AVERAGE / 20;
/// Two channels are proposed if the bytes are nearer than this to those of the record before.
pub const PAIR_DISTANCE: u32 = AVERAGE * 7 / 8;
/// The regions of a first look. Only if they disagree are more looked at.
pub const FIRST_REGIONS: usize = 8;
/// The longest record for which a change in the kind of data is looked for. A window shows too little of a longer one.
pub const LONGEST_COMPARED: usize = 16;
/// An array has at least this many records for each byte of one, or for each of many columns. Fewer cannot pay for the tables.
pub const FEWEST_RECORDS: usize = 16;

/// A block is sparse if a smaller share of it is lively. More looks at more blocks in vain.
pub const LIVELY: Share = Share::percent(60.0);
/// The lively bytes that are then looked at, from this many windows of this length. More show more values twice, and take longer.
pub const EXCERPT: usize = 8 << 10;
pub const SPARSE_WINDOWS: usize = 32;
pub const SPARSE_WINDOW: usize = 4 << 10;

// Which layouts are candidates

/// More columns than this take long to price, and are seldom channels.
pub const FEW_CHANNELS: usize = 16;
/// On fewer records, the histogram of a lane says too little.
pub const FEWEST_POINTS: usize = 64;
/// One record in this many is read to find the fields. Fewer are quicker, and miss the byte order more often.
pub const RECORDS_PER_POINT: usize = 32;
/// Noisy numbers look alike in both byte orders, so little-endian stays a candidate if it is no further behind.
pub const ORDER_TIE: Share = Share::percent(4.17);
/// The second best split of a record into alike fields is priced too if it is no further behind.
pub const SPLIT_BEHIND: Share = Share::percent(5.88);
/// What fields of mixed widths must save over alike ones, since they have more ways to fit noise.
pub const MIXED_LEAD: Share = Share::percent(1.5625);
/// What each field adds to a split, in bits for each record, so that fewer fields win a tie.
pub const FIELD_COST: Share = Share::percent(33.34);
/// The values that are read to see whether a few of them recur, and the share that must.
pub const VALUE_PROBES: usize = 96;
pub const RECURRING: Share = Share::percent(4.17);

// Which candidate wins

/// The first round's sample is small, and some of many candidates would win by chance. So a price counts this much more
/// for each column, for having several, and for having no detector that speaks for it.
pub const COLUMN_HANDICAP: Share = Share::percent(0.5);
pub const CHANNELS_HANDICAP: Share = Share::percent(2.5);
pub const ORDINARY_HANDICAP: Share = Share::percent(9.0);
/// The same in bits of the sample, for each column after the first.
pub const CHANCE_BITS: usize = 18;
/// The first round stops pricing a candidate that is this far behind, or one that the caller has told. More takes longer.
pub const HOPELESS: Share = Share::percent(10.0);
pub const HOPELESS_IF_TOLD: Share = Share::percent(30.0);
/// Two channels are priced only if one channel of their type is no further behind.
pub const HALF_BEHIND: Share = Share::percent(16.0);
/// How far behind a finalist may be: a smooth one with a shorter record than the best, which may gain by rows; a smooth one
/// with the same record; and any other. Wider margins price more candidates in vain.
pub const FINALIST_MARGINS: [Share; 3] = [
    Share::percent(8.0),
    Share::percent(4.0),
    Share::percent(2.0),
];
/// What a finalist must save over a simpler one. Less would follow the sample's noise.
pub const LEAD: Share = Share::percent(0.8);
/// What an array must save over one plain code, since a sample is blind to that model's cuts. Less writes more bodies in vain.
pub const ARRAY_LEAD: Share = Share::percent(2.0);
/// What a longer record of smooth channels must save, since it hides the nearest samples from a fit.
pub const LONGER_LEAD: Share = Share::percent(5.0);

// Mappings and predictors

/// How many columns back a neighbour is looked for. More takes time for each column.
pub const REACH: usize = 4;
/// For each byte of a column, subtracting or shifting something.
pub const STEP_TIME: Time = Time::nanoseconds(0.2);
/// For each record, decimals or a dictionary, and for each of a dictionary's entries, finding, sorting and coding it.
pub const MAPPING_TIME: Time = Time::nanoseconds(1.5);
pub const ENTRY_TIME: Time = Time::nanoseconds(20.0);
/// A predictor whose residuals have this many more digits than the best one's is not worth a histogram.
pub const PREDICTOR_BEHIND: Share = Share::percent(8.34);
/// The most that grades are taken to find, and what prediction must save at a glance for the raw numbers to go unpriced.
pub const LARGE_SAVING: Share = Share::percent(25.0);
/// Rotating a float brings one more bit of its fraction under a code, which a sample is too small to show.
pub const ROTATION_SAVING: Share = Share::percent(0.195_312_5);
/// Low bits are shifted out if at most this share of the numbers have any set.
pub const STRAY_BITS: Share = Share::percent(6.25);
/// The floats that are tried as decimals, and the most places. People and programs seldom write more.
pub const DECIMAL_PROBES: usize = 32;
pub const MOST_PLACES: u8 = 12;
/// What a dictionary must promise, since few probes count too few values. Less makes more dictionaries in vain.
pub const UNDERCOUNT: Share = Share::percent(8.0);
/// What closing the gaps between values is taken to save. With more, a photograph gets a dictionary in vain.
pub const GAPS_SAVING: Share = Share::percent(20.0);
/// A close count of the values probes one record in this many, up to a limit. Fewer probes make more dictionaries in vain.
pub const RECORDS_PER_PROBE: usize = 16;
pub const MOST_PROBES: usize = 4096;
/// For each record, a dictionary of residuals. And about the bits that each of its entries takes.
pub const RANKING_TIME: Time = Time::nanoseconds(2.0);
pub const RANK_ENTRY_BITS: usize = 16;
/// The residuals of a first look for one. Fewer are quicker, and miss a longer dictionary.
pub const RANK_GLANCE: usize = 512;
/// The share of those that must need a second lane. With fewer, there is too little to gain.
pub const LARGE_RESIDUALS: Share = Share::percent(12.0);
/// No dictionary is tried if more of the values are different.
pub const MOST_DISTINCT: Share = Share::percent(40.0);

// Rows and planes

/// A shorter lag is a record, or too slow to undo.
pub const SHORTEST_ROW: usize = 8;
/// Up to this lag every window is compared, and beyond it only the liveliest. More takes time for each.
pub const LONGEST_ROW: usize = 2 << 10;
/// The places that are tried for each window, since flat ones show no lag.
pub const PLACES_PER_WINDOW: usize = 3;
/// By how many standard deviations a lag must stand out. With fewer, chance finds rows.
pub const DEVIATIONS: usize = 4;

// Fits

/// For each number: transposing it both ways, each tap, and fitting weights for each span.
pub const FILTER_TIME: Time = Time::nanoseconds(0.45);
pub const TAP_TIME: Time = Time::nanoseconds(0.02);
pub const SPAN_TIME: Time = Time::nanoseconds(0.15);
/// The bits that a weight takes, and those after its point. More of those are more exact, and take more space.
pub const WEIGHT_BITS: usize = 9;
pub const WEIGHT_FRACTION: u32 = 8;
/// Below this many records, fitting takes more time than it is worth.
pub const FEWEST_FITTED: usize = 16 << 10;
/// A column of this many records is sampled at the level's number of points, and others in proportion.
pub const USUAL_FITTED: usize = 64 << 10;
/// Taps are tried in the order of their ranks. A step back in the column adds the first to a rank, or the second in an
/// image. In an earlier column, it adds the third, and each column between adds the fourth.
pub const TAP_RANKS: [usize; 4] = [2, 5, 3, 4];
/// The share of the level's taps that a first column tries, since it has no other column to tap.
pub const OWN_TAPS: Share = Share::percent(75.0);
/// A fit that makes the low lane worse by more 256ths of a bit than this has filled the gaps between its values.
pub const BLUR: isize = 24;
/// Below this many bits a number, the low lane's histogram shows all of such a loss.
pub const SMALL_BITS: isize = 6;

// Grades

/// The fewest stretches that are looked at, and the fewest that can pay for several tables.
pub const GRADE_SAMPLE: usize = 128;
pub const FEWEST_GRADED: usize = 64;
/// Hardly any stretch of noise has a smaller size. With less entropy than the share, a code may repay its time.
pub const NOISE_SIZE: u8 = 22;
pub const NOISE_ENTROPY: Share = Share::percent(99.2);
/// What grades must promise, since cuts would find some of it and decode faster.
pub const GRADES_SAVING: Share = Share::percent(3.0);
/// What each grade must save: its table, and the time of setting that up. And the time of moving each stretch.
pub const GRADE_BITS: usize = 600;
pub const GRADE_TIME: Time = Time::nanoseconds(25_000.0);
pub const MOVING_TIME: Time = Time::nanoseconds(12.0);
