//! Fitted prediction.

use super::{Decoded, number, unzigzag, valid};

pub struct Fit {
    shift: usize,
    span: Option<usize>,
    /// A column and a lag.
    pub taps: Vec<(usize, usize)>,
    weights: Vec<i128>,
}

fn signed(number: i128, bits: usize) -> i128 {
    (number + (1 << (bits - 1))).rem_euclid(1 << bits) - (1 << (bits - 1))
}

impl Decoded {
    pub(super) fn fit(&mut self, body: &mut &[u8], count: usize, own: usize) -> Option<Fit> {
        let (order, shift, span, segment) = (
            number(body, 1)?,
            number(body, 1)?,
            number(body, 1)?,
            count / 64 * 4,
        );
        valid((1..=32).contains(&order) && shift <= 14 && segment > 0)?;
        valid(span == 0 || ((7..=20).contains(&span) && segment >= 128))?;
        let span = (span > 0).then(|| 1 << span);
        let taps: Vec<_> = (0..order)
            .map(|_| Some((number(body, 1)?, number(body, 2)?)))
            .collect::<Option<_>>()?;
        valid(
            taps.iter()
                .all(|&(column, lag)| column + usize::from(lag == 0) <= own && lag <= segment / 2),
        )?;
        let len = order * span.map_or(1, |span| 16 * segment.div_ceil(span));
        let (low, high) = (self.run_of_parts(body, len)?, self.run_of_parts(body, len)?);
        let weights = (0..len)
            .map(|at| unzigzag(i128::from(low[at]) + 256 * i128::from(high[at])))
            .collect();
        self.note(if span.is_some() {
            "weights for each span"
        } else {
            "one set of weights"
        });
        self.note_if(
            taps.iter().any(|&(column, _)| column < own),
            "tap in another column",
        );
        Some(Fit {
            shift,
            span,
            taps,
            weights,
        })
    }
}

impl Fit {
    /// Adds the weighted sums to the last of these columns of residuals, which has `lanes` bytes.
    pub fn undo(&self, residuals: &mut [Vec<i128>], lanes: usize) {
        let (own, sets) = (residuals.len() - 1, self.weights.len() / self.taps.len());
        let segment = residuals[own].len() / 64 * 4;
        for j in 0..16 * segment {
            let set = self
                .span
                .map_or(0, |span| j % segment / span * 16 + j / segment);
            let taps = self
                .taps
                .iter()
                .enumerate()
                .filter(|(_, (_, lag))| *lag <= j % segment);
            let sum: i128 = taps
                .map(|(tap, &(column, lag))| {
                    self.weights[tap * sets + set] * residuals[column][j - lag]
                })
                .sum();
            residuals[own][j] = signed(
                residuals[own][j] + (signed(sum + (1 << self.shift) / 2, 32) >> self.shift),
                8 * lanes,
            );
        }
    }
}
