//! Seeing that the few numbers of a block that is mostly background have few values, as small images that are stored as
//! floats do. An ordinary sample shows too few of those numbers, so this looks at the lively places alone.

use super::tuning::*;
use crate::kernel::Words;
use crate::model::coding::columns::array::{Array, Mapping};
use crate::model::coding::columns::dictionary::{Order, Seen};
use crate::sampling::windows;

/// Whole pieces keep the phase of any number.
const PIECE: usize = 16;

/// The block as one column with a dictionary, if it is such a one.
pub fn few_values(bytes: &[u8]) -> Option<Array> {
    let lively = lively_pieces(bytes)?;
    let best_phase = |width: usize| {
        let counts = (0..width).map(|head| (distinct(bytes, &lively, width, head), width, head));
        let (best, worst) = counts.fold(((usize::MAX, 0, 0), 0), |(best, worst), own| {
            (best.min(own), worst.max(own.0))
        });
        // Narrower numbers have as many values in any phase.
        (2 * best.0 < worst && best.0 <= MOST_DISTINCT.of(lively.len() * PIECE / width))
            .then_some(best)
    };
    let (len, width, head) = [4, 8].into_iter().find_map(best_phase)?;
    let mut array = Array {
        head,
        ..Array::of_numbers(bytes.len(), width)
    };
    array.columns[0].mapping = Mapping::Dictionary {
        len,
        order: Order::Ascending,
    };
    Some(array)
}

/// The starts of some pieces that are not flat, if most are.
fn lively_pieces(bytes: &[u8]) -> Option<Vec<usize>> {
    // A number may reach into the piece after its own.
    let pieces = bytes
        .as_chunks::<PIECE>()
        .0
        .split_last()
        .filter(|_| bytes.len() > SHORT)?
        .1;
    let is_lively = |&at: &usize| pieces[at][..PIECE / 2] != pieces[at][PIECE / 2..];
    let each = (pieces.len() / SPARSE_WINDOWS).min(SPARSE_WINDOW / PIECE);
    let starts = windows(SPARSE_WINDOWS, each, pieces.len());
    (starts.clone().filter(is_lively).count() < LIVELY.of(SPARSE_WINDOWS)).then_some(())?;
    let lively = starts.flat_map(|start| {
        (start..start + each)
            .filter(is_lively)
            .take(EXCERPT / PIECE / SPARSE_WINDOWS)
    });
    let lively: Vec<usize> = lively.map(|at| at * PIECE).collect();
    (2 * lively.len() * PIECE >= EXCERPT).then_some(lively)
}

/// About how many different numbers of this width and phase start in those pieces.
fn distinct(bytes: &[u8], lively: &[usize], width: usize, head: usize) -> usize {
    let (words, mut marks) = (Words::of(bytes), [0_u8; EXCERPT]);
    for at in lively
        .iter()
        .flat_map(|&start| (start + head..start + PIECE).step_by(width))
    {
        marks[Seen::home(words.at(at) << (64 - 8 * width), EXCERPT)] = 1;
    }
    marks.iter().map(|&mark| u32::from(mark)).sum::<u32>() as usize
}
