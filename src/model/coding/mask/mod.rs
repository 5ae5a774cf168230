//! The mask model, for arrays with gaps in them or headers between their records.
//!
//! A bit for each unit says whether it is *picked* out or *kept*. Simpler models code the mask and both sorts of unit. So
//! the kept numbers follow each other again, and their records have one phase.

mod sift;

use std::ops::Range;

use bitvec::order::Lsb0;
use bitvec::view::BitView;

use super::columns::array::Array;
use super::columns::field::Field;
use super::sections::{self, Holding, Inner, WriteInner};
use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::part::Done;

#[derive(Clone, Debug, PartialEq)]
pub enum MaskPlan {
    /// Picks each number that has the `fill` value, given as its bytes read little-endian.
    Gaps {
        field: Field,
        head: usize,
        /// The numbers take turns among this many channels.
        channels: usize,
        fill: u64,
        /// Whether each channel is coded by itself.
        are_apart: bool,
    },
    /// Picks these ranges of bytes.
    Headers(Vec<Range<usize>>),
}

/// What a body says before its streams.
#[derive(Clone, Copy)]
struct Outline {
    unit: usize,
    head: usize,
    channels: usize,
    /// The units in all, and the picked ones.
    count: usize,
    picked: usize,
    /// Whether the picked ones are all the same, and stored once.
    is_fill: bool,
}

impl Outline {
    /// For a block of `len` bytes, if the format allows these.
    fn new(len: usize, unit: usize, head: usize, channels: usize, is_fill: bool) -> Option<Self> {
        let is_valid = matches!(unit, 1 | 2 | 4 | 8)
            && head < unit
            && (1..=u16::MAX.into()).contains(&channels);
        let count = len.checked_sub(head).filter(|_| is_valid)? / unit;
        (channels <= count).then_some(Self {
            unit,
            head,
            channels,
            count,
            picked: 0,
            is_fill,
        })
    }

    fn units(&self) -> Range<usize> {
        self.head..self.head + self.count * self.unit
    }

    /// The bytes in the mask, in the picked units and in the kept ones.
    fn streams(&self) -> [usize; 3] {
        let picked = if self.is_fill { 1 } else { self.picked };
        [
            self.count.div_ceil(8),
            picked * self.unit,
            (self.count - self.picked) * self.unit,
        ]
    }

    /// Writes it, and the bytes of the `block` that are in no unit.
    fn write(&self, block: &[u8], sink: &mut Sink) {
        sink.put(&[self.unit as u8, self.head as u8, self.is_fill.into()]);
        sink.put_number(self.channels, 2);
        sink.put_number(self.picked, 3);
        sink.put(&block[..self.head]);
        sink.put(&block[self.units().end..]);
    }

    /// Also gives the head and the tail.
    fn read<'a>(body: &mut Cursor<'a>, len: usize) -> Result<(Self, [&'a [u8]; 2]), Fault> {
        let [unit, head, fill] = body.array()?;
        let (channels, picked) = (body.number(2)?, body.number(3)?);
        let outline = Self::new(len, unit.into(), head.into(), channels, fill == 1);
        let outline = outline
            .filter(|outline| fill <= 1 && picked <= outline.count)
            .ok_or(Damage::Mask)?;
        let ends = [
            body.take(outline.head)?,
            body.take(len - outline.units().end)?,
        ];
        Ok((Self { picked, ..outline }, ends))
    }
}

/// The working memory for that.
#[derive(Default)]
pub struct MaskCoder {
    streams: Scratch,
    /// The units, channel by channel.
    transposed: Scratch,
}

impl MaskCoder {
    /// Declines if the format does not allow the plan.
    pub fn write(
        &mut self,
        bytes: &[u8],
        plan: &MaskPlan,
        inner: WriteInner<'_>,
        sink: &mut Sink,
    ) -> Option<()> {
        let mut outline = match *plan {
            MaskPlan::Gaps {
                field,
                head,
                channels,
                ..
            } => Outline::new(bytes.len(), field.width, head, channels, true)?,
            MaskPlan::Headers(_) => Outline::new(bytes.len(), 1, 0, 1, false)?,
        };
        let (unit, mut units) = (outline.unit, &bytes[outline.units()]);
        if outline.channels > 1 {
            let transposed = self.transposed.get(units.len());
            sift::transpose::<false>(unit, outline.channels, units, transposed);
            units = transposed;
        }
        let mask_len = outline.streams()[0];
        let (mask, sorted) = self
            .streams
            .get(mask_len + units.len() + unit)
            .split_at_mut(mask_len);
        match plan {
            MaskPlan::Gaps { fill, .. } => sift::find(unit, *fill, units, mask),
            MaskPlan::Headers(ranges) => {
                mask.fill(0);
                let bits = &mut mask.view_bits_mut::<Lsb0>()[..outline.count];
                ranges.iter().try_for_each(|range| {
                    bits.get_mut(range.clone()).map(|bits| bits.fill(true))
                })?;
            }
        }
        outline.picked = sift::ones(mask);
        let [_, picked_len, kept_len] = outline.streams();
        sift::sort(unit, outline.is_fill, picked_len, mask, units, sorted);
        let (picked, mut kept) = sorted[..picked_len + kept_len].split_at(picked_len);

        outline.write(bytes, sink);
        let mut write =
            |bytes: &[u8], holding: Holding<'_>| sections::write(bytes, holding, inner, sink);
        write(mask, Holding::Bytes);
        let MaskPlan::Gaps {
            field, are_apart, ..
        } = *plan
        else {
            write(picked, Holding::Unknown);
            write(kept, Holding::Unknown);
            return Some(());
        };
        write(picked, Holding::Bytes);
        let (numbers, mut bits) = (Array::of_field(kept.len(), field), mask.view_bits::<Lsb0>());
        for channel in (0..outline.channels).filter(|_| are_apart) {
            let own;
            (own, bits) = bits.split_at((outline.count - channel).div_ceil(outline.channels));
            write(
                kept.split_off(..own.count_zeros() * unit)?,
                Holding::List(&numbers),
            );
        }
        write(kept, Holding::Records(&numbers));
        Some(())
    }

    pub fn read(
        &mut self,
        body: &mut Cursor<'_>,
        inner: &mut dyn Inner,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let (outline, [head, tail]) = Outline::read(body, out.len())?;
        let (lens, Outline { unit, channels, .. }) = (outline.streams(), outline);
        let streams = self.streams.get(lens.iter().sum());
        sections::read(body, inner, streams, Damage::Mask)?;
        let (mask, sorted) = streams.split_at(lens[0]);
        let padding = &mask.view_bits::<Lsb0>()[outline.count..];
        require(
            sift::ones(mask) == outline.picked && padding.not_any(),
            Damage::MaskCount,
        )?;
        out[..head.len()].copy_from_slice(head);
        out[outline.units().end..].copy_from_slice(tail);
        let units = &mut out[outline.units()];
        if channels > 1 {
            let transposed = self.transposed.get(units.len());
            sift::merge(unit, outline.is_fill, lens[1], mask, sorted, transposed);
            sift::transpose::<true>(unit, channels, transposed, units);
        } else {
            sift::merge(unit, outline.is_fill, lens[1], mask, sorted, units);
        }
        done(out);
        Ok(())
    }
}

/// What a body holds, in words.
pub fn describe(body: &mut Cursor<'_>, inner: &mut dyn Inner, len: usize) -> Result<String, Fault> {
    let (outline, _) = Outline::read(body, len)?;
    let last = sections::describe(body, inner, outline.streams().iter().sum(), Damage::Mask)?;
    let Outline {
        count,
        picked,
        unit,
        channels,
        ..
    } = outline;
    Ok(match outline.is_fill {
        true => format!(
            "gaps: {picked} of {count}, unit: {unit}, channels: {channels}, the last numbers {last}"
        ),
        false => format!("{} bytes of headers, and the rest {last}", picked * unit),
    })
}
