//! The tuned numbers of the table model, each with what it trades.

use crate::level::Time;
use crate::share::Share;

/// What splitting and joining a short cell takes beyond what repeats would, and how many times that a long one takes.
pub const CELL_TIME: Time = Time::nanoseconds(5.0);
pub const LONG_CELL: usize = 10;
/// About the bits that each byte takes in a cell whose text occurs once in the sample.
pub const LONE_BITS: usize = 2;

/// A window of the sample has at least this many rows and bytes, and at most this many. More take longer, and err less.
pub const FEWEST_ROWS: usize = 3;
pub const FEWEST_BYTES: usize = 512;
pub const MOST_ROWS: usize = 16;
pub const MOST_BYTES: usize = 96 << 10;

/// With fewer rows that have one number of cells, the cells of a column have little in common.
pub const REGULAR: Share = Share::percent(10.0);
/// Any text has spaces, and much has brackets, so a dialect with those needs this many. It is also how near to the most
/// regular dialect a likelier one must come.
pub const NEARLY: Share = Share::percent(85.0);
/// Text with several kinds of line is regular in places, so spaces are judged in this many times the windows: at first,
/// and again if they pass.
pub const WINDOWS_FOR_SPACES: [usize; 2] = [4, 16];

/// Cells keep the digits beyond their column's places in their shapes. One more place is worth it if this share of them
/// would keep two or three, or ten times as many would keep one.
pub const LONGER: Share = Share::percent(6.0);
/// How far to each side a neighbour is looked for. More takes time for each column.
pub const REACH: usize = 4;
/// In a wide table, that reach is only this divided by the number of columns.
pub const NEIGHBOURS: usize = 512;
/// What a neighbour must save. The numbers may have few values, which a sample does not show and a difference would spoil.
pub const NEIGHBOUR_LEAD: Share = Share::percent(12.5);
/// The share of a column's largest numbers or steps that its estimate leaves out. A higher estimate tries repeats in vain.
pub const OUTLIERS: Share = Share::percent(20.0);
/// About the bits that a dictionary leaves of a long number.
pub const INDEX_BITS: usize = 10;
/// A column may have this many shapes before most of its cells must have known ones. More slow down free text.
pub const FEW_SHAPES: usize = 240;
/// Neighbouring streams with fewer items share a section, since each would not pay for its own tables.
pub const SHORT_STREAM: usize = 1024;
