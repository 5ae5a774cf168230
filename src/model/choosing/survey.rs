//! What every model is told of a block before it makes its estimate.

use super::tuning::*;
use std::ops::Range;

use super::columns::{Advice, Finding};

use super::precedent::Role;
use crate::level::Goal;
use crate::model::coding::Against;
use crate::part::run;
use crate::size::Size;

/// Bytes to be written, and what is known of them.
#[derive(Clone, Copy)]
pub struct Subject<'a> {
    pub bytes: &'a [u8],
    pub against: Option<Against<'a>>,
    pub advice: Advice<'a>,
    /// For a block that may share its choices: its role, and its position in its frame.
    pub group: Option<(&'a Role, u64)>,
}

impl<'a> Subject<'a> {
    /// Bytes that one model hands to those below it.
    pub fn inner(bytes: &'a [u8], advice: Advice<'a>) -> Self {
        Self {
            bytes,
            against: None,
            advice,
            group: None,
        }
    }

    /// With a base, the range must be the whole.
    pub fn within(self, range: &Range<usize>) -> Self {
        let advice = match self.advice {
            Advice::Told(layout, position) => Advice::Told(layout, position + range.start as u64),
            other => other,
        };
        Self {
            bytes: &self.bytes[range.clone()],
            advice,
            ..self
        }
    }
}

pub struct Survey<'a, 'f> {
    pub subject: Subject<'a>,
    pub goal: Goal,
    /// The arrays and other bytes that it consists of.
    pub arrays: &'f [Finding<'a>],
    /// Its estimated size as one run of parts, and with those arrays.
    pub plain: Size,
    pub size: Size,
}

impl<'a, 'f> Survey<'a, 'f> {
    pub fn new(subject: Subject<'a>, arrays: &'f [Finding<'a>], goal: Goal) -> Self {
        Self::with_plain(subject, arrays, run::estimate(subject.bytes), goal)
    }

    pub fn with_plain(
        subject: Subject<'a>,
        arrays: &'f [Finding<'a>],
        plain: Size,
        goal: Goal,
    ) -> Self {
        let as_plain = |found: &Finding<'_>| plain.scaled(found.len(), subject.bytes.len());
        let sizes = arrays
            .iter()
            .map(|found| found.size.unwrap_or_else(|| as_plain(found)));
        Self {
            subject,
            goal,
            arrays,
            plain,
            size: sizes.sum(),
        }
    }

    /// The lesser of its two estimates.
    pub fn least(&self) -> Size {
        self.size.min(self.plain)
    }

    pub fn has_array(&self) -> bool {
        self.arrays.iter().any(|found| found.size.is_some())
    }

    /// The longest array, if it is a long one, and where it starts.
    pub fn main_array(&self) -> Option<(usize, &'f Finding<'a>)> {
        let starts = self.arrays.iter().scan(0, |end, found| {
            *end += found.len();
            Some((*end - found.len(), found))
        });
        let long = starts.filter(|(_, found)| is_long(found, self.subject.bytes.len()));
        long.max_by_key(|(_, found)| found.len())
    }
}

/// Whether an array in a block of `len` bytes is long enough to have a say in the block's model.
pub fn is_long(found: &Finding<'_>, len: usize) -> bool {
    found.size.is_some() && found.len() >= LONG_ARRAY.min(len / 2)
}
