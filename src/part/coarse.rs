//! Coarse parts: only the high bits of each byte are coded, and the low ones are packed as they are.
//!
//! Among residuals, each value is about as common as the next. Their low bits then gain nothing
//! from a code, but each one doubles the frequency table and the time of building the tree.

use super::{Content, Estimate, Kind, PartCoder, PartInfo, Payload, Start};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Kernel, SLACK};
use crate::level::Goal;

const MOST_LOW_BITS: usize = 7;

/// The bytes whose low bits are packed or unpacked at a time. They stay in the cache.
const TILE: usize = 8 << 10;

static IDENTITY: [u8; 1 << MOST_LOW_BITS] = {
    let (mut table, mut at) = ([0; 1 << MOST_LOW_BITS], 0);
    while at < table.len() {
        table[at] = at as u8;
        at += 1;
    }
    table
};

/// The values that a code is for: some bytes without their low bits, which are none in an ordinary part.
#[derive(Clone, Copy)]
pub struct High<'a> {
    pub bytes: &'a [u8],
    pub low_bits: usize,
}

impl<'a> High<'a> {
    /// The values, which are made in `scratch` if need be.
    #[inline]
    pub fn get(self, kernel: Kernel, scratch: &'a mut Scratch) -> &'a [u8] {
        match self.low_bits {
            0 => self.bytes,
            bits => map(kernel, self.bytes, scratch, |byte| byte >> (bits % 8)),
        }
    }
}

/// What `each` makes of every byte.
#[inline(always)]
fn map<'a>(
    kernel: Kernel,
    bytes: &[u8],
    scratch: &'a mut Scratch,
    each: impl Fn(u8) -> u8,
) -> &'a [u8] {
    let out = scratch.get(bytes.len());
    kernel.run(
        #[inline(always)]
        || {
            out.iter_mut()
                .zip(bytes)
                .for_each(|(slot, &byte)| *slot = each(byte))
        },
    );
    out
}

/// The cheapest way to code some bytes.
pub struct Choice {
    /// 0 for an ordinary part.
    pub low_bits: usize,
    /// Of the high bits. The low ones are added to its entropy.
    pub estimate: Estimate,
    /// The counts without one low bit, then those without two, and so on.
    folded: [u32; 256],
}

impl Choice {
    /// Adds low bits for as long as that is cheaper.
    pub fn of(counts: &[u32; 256], content: Content, goal: Goal, kernel: Kernel) -> Self {
        /// The part's kind and its number of low bits, and their padding.
        const HEAD_BITS: usize = 20;

        let mut choice = Self {
            low_bits: 0,
            estimate: Estimate::of(counts, kernel),
            folded: [0; 256],
        };
        let (mut finer, mut buffer) = (&counts[..], &mut choice.folded[..]);
        while content == Content::Residuals && choice.low_bits < MOST_LOW_BITS {
            let coarser;
            (coarser, buffer) = buffer.split_at_mut(finer.len() / 2);
            coarser
                .iter_mut()
                .zip(finer.as_chunks().0)
                .for_each(|(sum, [even, odd])| *sum = even + odd);
            let mut estimate = Estimate::of(coarser, kernel);
            estimate.entropy += (choice.low_bits + 1) * estimate.raw / 8;
            estimate.table += HEAD_BITS;
            // A code spends a whole bit on a value that is nearly certain, and a table needs two values.
            let is_lopsided =
                2 * 8 * coarser.iter().copied().fold(0, u32::max) as usize > estimate.raw;
            if is_lopsided || estimate.with_time(goal) >= choice.estimate.with_time(goal) {
                break;
            }
            (choice.low_bits, choice.estimate, finer) = (choice.low_bits + 1, estimate, coarser);
        }
        choice
    }

    fn high_counts(&self) -> &[u32] {
        &self.folded[256 - (512 >> self.low_bits)..][..256 >> self.low_bits]
    }
}

impl PartCoder {
    /// Gives up if the part would not be shorter than `limit`.
    pub(super) fn write_coarse(
        &mut self,
        bytes: &[u8],
        choice: &Choice,
        limit: usize,
        goal: Goal,
        sink: &mut Sink,
    ) -> bool {
        let low_bits = choice.low_bits;
        let limit = limit.saturating_sub(2 + (bytes.len() * low_bits).div_ceil(8));
        sink.put(&[Kind::Coarse as u8, low_bits as u8]);
        let high = High { bytes, low_bits };
        if !self.write_coded(high, choice.high_counts(), limit, goal, sink) {
            return false;
        }
        let mask = (1 << low_bits) - 1;
        for tile in bytes.chunks(TILE) {
            let low = map(self.kernel, tile, &mut self.coarse, |byte| byte & mask);
            let len = (tile.len() * low_bits).div_ceil(8);
            self.kernel.pack(low, 0, low_bits, sink.spare(len + SLACK));
            sink.advance(len);
        }
        true
    }

    /// Reads the number of low bits and the frequency table of the high ones. Returns the former, and
    /// the inner part's payload and length.
    fn read_coarse_head(
        &mut self,
        body: &mut Cursor<'_>,
    ) -> Result<(usize, Payload, usize), Fault> {
        let (bits @ 1..=MOST_LOW_BITS, Start::Table(payload)) =
            (body.number(1)?, Start::read(body)?)
        else {
            return Err(Damage::Coarse.into());
        };
        let len = self.read_table(body)?;
        let fits = self
            .symbols
            .values()
            .last()
            .is_some_and(|&highest| highest <= u8::MAX >> bits);
        require(fits, Damage::Coarse).map(|()| (bits, payload, len))
    }

    /// Decodes what follows the part's kind into the start of `out`, and returns its length.
    pub(super) fn read_coarse(
        &mut self,
        body: &mut Cursor<'_>,
        out: &mut [u8],
    ) -> Result<usize, Fault> {
        let (bits, payload, len) = self.read_coarse_head(body)?;
        let out = out.get_mut(..len).ok_or(Damage::PartLength)?;
        self.read_payload(payload, body, out, &mut |_| ())?;
        let packed = body.0;
        body.take((len * bits).div_ceil(8))?;
        for (index, tile) in out.chunks_mut(TILE).enumerate() {
            let low = self.coarse.get(tile.len());
            self.kernel
                .unpack(&packed[index * TILE / 8 * bits..], bits, &IDENTITY, low);
            self.kernel.run(
                #[inline(always)]
                || {
                    tile.iter_mut()
                        .zip(low)
                        .for_each(|(byte, low)| *byte = *byte << (bits % 8) | *low)
                },
            );
        }
        Ok(len)
    }

    /// Its counts are those of the least value with each pattern of high bits.
    pub(super) fn describe_coarse(&mut self, body: &mut Cursor<'_>) -> Result<PartInfo, Fault> {
        let (bits, payload, len) = self.read_coarse_head(body)?;
        let mut info = self.describe_payload(payload, body)?;
        body.take((len * bits).div_ceil(8))?;
        info.counts
            .iter_mut()
            .for_each(|(value, _)| *value <<= bits);
        Ok(PartInfo {
            kind: Kind::Coarse,
            ..info
        })
    }
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::huffman::Frequencies;
    use crate::level::Level;

    /// The values of a grade may all be large, and so have the same high bits.
    #[test]
    fn differences_in_any_range_come_back() {
        let mut coder = PartCoder::new(Kernel::default());
        let goal = Goal::new(Level::Default.effort(), 1 << 20);
        for span in (1..=8).map(|bits| 1 << bits) {
            for (least, len) in (0..256)
                .step_by(span)
                .flat_map(|least| [(least, 128), (least, 700)])
            {
                let bytes: Vec<u8> = (0..len).map(|at| (least + at * 37 % span) as u8).collect();
                let (mut sink, mut out) = (Sink::default(), vec![0; len]);
                coder.write(
                    &bytes,
                    &Frequencies::of(&bytes),
                    Content::Residuals,
                    goal,
                    &mut sink,
                );
                let result = coder.read_exact(&mut Cursor(sink.bytes()), &mut out);
                assert!(
                    result.is_ok() && out == bytes,
                    "{len} of {span} values from {least}"
                );
            }
        }
    }
}
