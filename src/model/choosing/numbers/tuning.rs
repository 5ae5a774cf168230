//! The tuned numbers of the numbers model, each with what it trades.

use crate::level::Time;
use crate::share::Share;

/// What taking a number out and putting it back adds to what repeats would take.
pub const NUMBER_TIME: Time = Time::nanoseconds(5.0);
/// The windows of the sample that says whether the model pays, and their length. More take longer, and err less.
pub const WINDOWS: usize = 4;
pub const WINDOW: usize = 2 << 10;
/// What a number that has changed costs in the text beyond its cost in a column: these bits for breaking a repeat, and one for
/// each digit.
pub const BREAK_BITS: usize = 10;
/// About the bits that a changed digit takes in a column.
pub const DIGIT_BITS: usize = 3;
/// About the bits of the marked text: for each number, and for each byte between two that occurs nowhere else in the sample.
pub const MARKER_BITS: usize = 2;
pub const NOVEL_BITS: usize = 3;
/// The least that a text saves by losing its numbers. More takes this model in place of a table more often.
pub const TEXT_SAVING: Share = Share::percent(45.0);
/// The most of a text's size that is counted on to pay for the time. More takes the numbers out of texts that gain little.
pub const SURE_SAVING: Share = Share::percent(13.5);
/// The least of it that the numbers must save besides. Less writes texts with a few stray digits twice.
pub const LEAST_SAVING: Share = Share::percent(5.0);
/// The most numbers in a record that a flat list is checked for. Longer records are found too, if a shorter lag shows the list.
pub const LONGEST_RECORD: usize = 4;

/// A label with fewer numbers does not pay for its description and its tables.
pub const FEWEST: usize = 32;
/// The numbers of a list that get columns of their own. More suit longer records, and split long arrays into more pieces.
pub const LIST_LABELS: u8 = 8;
/// Columns with fewer numbers share a section. More saves the time of searching them, and costs size.
pub const SHORT_STREAM: usize = 2048;

/// A column's form is judged on this many pairs of neighbours. With fewer, chance hides whether it drops its last zeros.
pub const PAIRS: usize = 32;
/// The share of a column's numbers that may have more places than its form, and so stay in the text.
pub const LONGER: Share = Share::percent(6.0);
