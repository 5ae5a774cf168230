//! Finding the classes: k-means over the groups of contexts, with bits as the distance.
//!
//! Starting from one class, each round gives the worst-served groups classes of their own, moves
//! every group to the class that codes it in the fewest bits, and merges classes that do not pay
//! for two tables. So the number of classes suits the block. The rounds are fixed in number, the
//! arithmetic is in integers, and every tie goes to the lower index.

use super::tuning::*;
use std::cmp::Reverse;

use super::statistics::{Statistics, sparse};
use crate::huffman::Frequencies;
use crate::kernel::{Kernel, LOG_FRACTION, PRICED_CODES, Prices, log2};
use crate::model::coding::contexts::MAX_CLASSES;
use crate::part::Estimate;

/// Fraction bits of a price. A block's total price must fit in 32 bits.
const PRICE_FRACTION: u32 = 6;

const _: () = assert!(MAX_CLASSES <= PRICED_CODES);

struct Classes {
    /// The class of each group.
    pub of_group: Vec<u8>,
    /// The bytes of each class. None is empty.
    pub frequencies: Vec<Frequencies>,
}

/// The class of each group. No class is empty.
pub fn find(statistics: &Statistics, block_len: usize, kernel: Kernel) -> Vec<u8> {
    let groups: Vec<&[(u8, u32)]> = statistics.groups().collect();
    let mut search = Clustering {
        kernel,
        bits_per_value: block_len / BYTES_PER_BIT_OF_TIME,
        pairs: &statistics.pairs,
        // Others may join a group's class and share its table, so half of that counts.
        alone: (statistics.estimates.iter())
            .map(|group| group.entropy + group.table / 2)
            .collect(),
        paid: vec![0; groups.len()],
        classes: Classes {
            of_group: vec![0; groups.len()],
            frequencies: Vec::new(),
        },
        prices: Box::new([[0; PRICED_CODES]; 256]),
        groups,
    };
    search.recount();
    search.reassign();
    for limit in ROUNDS {
        if !search.seed(limit) {
            break;
        }
        search.reassign();
        search.merge();
    }
    search.reassign();
    search.merge();
    search.classes.of_group
}

struct Clustering<'a> {
    kernel: Kernel,
    /// The price of time for each value of a class.
    bits_per_value: usize,
    pairs: &'a [u16],
    groups: Vec<&'a [(u8, u32)]>,
    /// Each group's bits in a class of its own.
    alone: Vec<usize>,
    /// Each group's bits in the class that it was last assigned to.
    paid: Vec<usize>,
    classes: Classes,
    prices: Box<Prices>,
}

impl Clustering<'_> {
    /// Brings the frequencies and prices up to date with `of_group`, and drops the empty classes.
    fn recount(&mut self) {
        let Classes {
            of_group,
            frequencies,
        } = &mut self.classes;
        let mut renumbered = [None; MAX_CLASSES];
        frequencies.clear();
        for (group, &class) in self
            .groups
            .iter()
            .zip(&*of_group)
            .filter(|(group, _)| !group.is_empty())
        {
            let class = *renumbered[usize::from(class)].get_or_insert_with(|| {
                frequencies.push(Frequencies([0; 256]));
                frequencies.len() as u8 - 1
            });
            let counts = &mut frequencies[usize::from(class)].0;
            group
                .iter()
                .for_each(|&(value, count)| counts[usize::from(value)] += count);
        }
        of_group
            .iter_mut()
            .for_each(|class| *class = renumbered[usize::from(*class)].unwrap_or(0));

        let log = |count: u32| -> u32 { log2(count) >> (LOG_FRACTION - PRICE_FRACTION) };
        for (class, frequencies) in frequencies.iter().enumerate() {
            let all = log(frequencies.total() as u32);
            let unseen = (all + (2 << PRICE_FRACTION)).max(UNSEEN_BITS << PRICE_FRACTION);
            for (prices, &count) in self.prices.iter_mut().zip(&frequencies.0) {
                prices[class] = std::hint::select_unpredictable(
                    count == 0,
                    unseen,
                    all.saturating_sub(log(count)),
                ) as u16;
            }
        }
    }

    /// Moves each group to its cheapest class. A pair stays with its previous byte unless it gains
    /// an exception's worth.
    fn reassign(&mut self) {
        let mut buffer = [0; PRICED_CODES];
        for (index, group) in self.groups.iter().enumerate() {
            let totals = self.kernel.price(
                group,
                &self.prices,
                self.classes.frequencies.len(),
                &mut buffer,
            );
            let mut class = cheapest(totals);
            if let Some(pair) = index.checked_sub(256) {
                let base: usize = self.classes.of_group[usize::from(self.pairs[pair] % 256)].into();
                if totals[base] <= totals[class] + (EXCEPTION_BITS << PRICE_FRACTION) {
                    class = base;
                }
            }
            self.classes.of_group[index] = class as u8;
            self.paid[index] = (totals[class] >> PRICE_FRACTION) as usize;
        }
        self.recount();
    }

    /// Gives new classes, up to `limit` in all, to the groups that gain most. Returns whether any
    /// gains.
    fn seed(&mut self, limit: usize) -> bool {
        let gains = self
            .paid
            .iter()
            .zip(&self.alone)
            .map(|(paid, alone)| Reverse(paid.saturating_sub(*alone)));
        let mut ranked: Vec<(Reverse<usize>, usize)> =
            gains.zip(0..).filter(|&(gain, _)| gain.0 > 0).collect();
        ranked.sort_unstable();
        for (class, &(_, group)) in (self.classes.frequencies.len()..limit).zip(&ranked) {
            self.classes.of_group[group] = class as u8;
        }
        self.recount();
        !ranked.is_empty()
    }

    /// Merges pairs of classes that cost less together, each class at most once.
    fn merge(&mut self) {
        let classes = &self.classes.frequencies;
        let estimate = |class: &Frequencies| -> usize {
            let estimate = Estimate::of(&class.0, self.kernel);
            estimate.bits() + (estimate.distinct + VALUES_PER_CLASS) * self.bits_per_value
        };
        let bits: Vec<usize> = classes.iter().map(estimate).collect();
        let mut merges = Vec::new();
        for (class, frequencies) in classes.iter().enumerate() {
            let mut totals = [0; PRICED_CODES];
            self.kernel.price(
                sparse(&frequencies.0, &mut [(0, 0); 256]),
                &self.prices,
                classes.len(),
                &mut totals,
            );
            let mut other = class;
            for _ in 0..NEIGHBOURS.min(classes.len() - 1) {
                totals[other] = u32::MAX;
                other = cheapest(&totals[..classes.len()]);
                let mut both = frequencies.clone();
                both.add(&classes[other]);
                if let Some(gain) = (bits[class] + bits[other]).checked_sub(estimate(&both)) {
                    merges.push((Reverse(gain), class, other));
                }
            }
        }
        merges.sort_unstable();
        let mut merged_into = [None; MAX_CLASSES];
        for (_, class, other) in merges {
            if merged_into[class].is_none() && merged_into[other].is_none() {
                (merged_into[class], merged_into[other]) = (Some(other as u8), Some(other as u8));
            }
        }
        for class in &mut self.classes.of_group {
            *class = merged_into[usize::from(*class)].unwrap_or(*class);
        }
        self.recount();
    }
}

/// The index of the first least total.
fn cheapest(totals: &[u32]) -> usize {
    let least = totals
        .iter()
        .fold(u32::MAX, |least, &total| least.min(total));
    totals.iter().position(|&total| total == least).unwrap_or(0)
}
