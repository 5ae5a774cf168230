//! All that `text` and `json` can show.

use super::coding::{Decoded, Encoded};
use super::explanation::Explanation;

pub struct Report {
    pub explanation: Explanation,
    pub encoded: Option<Encoded>,
    pub decoded: Option<Decoded>,
}
