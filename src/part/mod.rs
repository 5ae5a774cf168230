//! Parts: one run of bytes with one code, to and from its frequency table and payload.

mod bundles;
mod by_node;
mod coarse;
mod code_tree;
mod cost;
mod in_sequence;
mod kind;
mod nesting;
pub mod run;
mod table;

use crate::bytes::{Cursor, Scratch, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::{BitWriter, FastTree, Frequencies, Ranking, Symbols};
use crate::kernel::Kernel;
use crate::level::{Goal, Time};
use bundles::Bundling;
use by_node::{Merger, OVERSHOOT, Partitioner};
use coarse::{Choice, High};
use code_tree::CodeTree;
pub use cost::{Estimate, Histogram, setup_price};
pub use kind::{Content, Kind, PartInfo, Uncoded};
use kind::{Payload, Start, UNCODED_HEAD};
use nesting::Nesting;

/// The most bytes in a part, and in a block.
pub const MAX_LEN: usize = 1 << 20;

/// Is shown each piece of output as soon as it is complete, while it is still in the cache.
pub type Done<'a> = &'a mut dyn FnMut(&[u8]);

/// Writes and reads parts, keeping its working memory from one to the next.
pub struct PartCoder {
    kernel: Kernel,
    symbols: Symbols,
    tree: FastTree,
    code: Ranking,
    writer: BitWriter,
    code_tree: CodeTree,
    partitioner: Partitioner,
    merger: Merger,
    nesting: Nesting,
    /// Some of the high or the low bits of a coarse part.
    coarse: Scratch,
    /// The histograms of a run's pieces, while it is cut into parts.
    pieces: Vec<Frequencies>,
}

impl PartCoder {
    pub fn new(kernel: Kernel) -> Self {
        Self::nested(kernel, 0)
    }

    /// A coder for parts that lie inside `depth` others.
    fn nested(kernel: Kernel, depth: usize) -> Self {
        Self {
            kernel,
            symbols: Symbols::NONE,
            tree: FastTree::default(),
            code: Ranking::default(),
            writer: BitWriter::default(),
            code_tree: CodeTree::EMPTY,
            partitioner: Partitioner::default(),
            merger: Merger::default(),
            nesting: Nesting::new(kernel, depth),
            coarse: Scratch::default(),
            pieces: Vec::new(),
        }
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// Makes the optimal code for the symbols, and returns the payload's bits.
    fn make_code(&mut self, payload: Payload) -> usize {
        let counts = self.symbols.counts();
        self.tree.build(counts);
        let lengths = self.tree.lengths();
        self.code.assign(lengths);
        if let Payload::ByNode(bundling) = payload {
            self.code_tree.arrange(&self.symbols, &self.code, bundling);
        }
        lengths
            .iter()
            .zip(counts)
            .map(|(length, count)| length * count)
            .sum::<u32>() as usize
    }

    /// Writes 1 to [`MAX_LEN`] bytes, which have exactly these frequencies, as one part.
    pub fn write(
        &mut self,
        bytes: &[u8],
        frequencies: &Frequencies,
        content: Content,
        goal: Goal,
        sink: &mut Sink,
    ) {
        /// For each byte, coding it in place of storing it.
        const CODING_TIME: Time = Time::nanoseconds(0.3);

        if frequencies.0[usize::from(bytes[0])] as usize == bytes.len() {
            return Uncoded::Constant {
                value: bytes[0],
                len: bytes.len(),
            }
            .write(sink);
        }
        let (start, choice) = (
            sink.len(),
            Choice::of(&frequencies.0, content, goal, self.kernel),
        );
        let time =
            goal.price(CODING_TIME, bytes.len()) + setup_price(goal, choice.estimate.distinct);
        let limit = (UNCODED_HEAD + bytes.len()).saturating_sub(time / 8);
        // No code beats the entropy, so noise needs no tree.
        let is_coded = (choice.estimate.entropy + choice.estimate.table / 2) / 8 < limit
            && match choice.low_bits {
                0 => self.write_coded(
                    High { bytes, low_bits: 0 },
                    &frequencies.0,
                    limit,
                    goal,
                    sink,
                ),
                _ => self.write_coarse(bytes, &choice, limit, goal, sink),
            };
        if !is_coded {
            sink.truncate(start);
            Uncoded::Stored(bytes).write(sink);
        }
    }

    /// `counts` may leave out the highest values. Gives up if the part would not be shorter than
    /// `limit`.
    fn write_coded(
        &mut self,
        high: High<'_>,
        counts: &[u32],
        limit: usize,
        goal: Goal,
        sink: &mut Sink,
    ) -> bool {
        /// In sequence a part wastes no padding, but each byte takes far longer. Up to this length,
        /// setting up the nodes takes longer still.
        const IN_SEQUENCE_MAX: usize = 256;

        let start = sink.len();
        let payload = if high.bytes.len() <= IN_SEQUENCE_MAX {
            Payload::InSequence
        } else {
            Payload::ByNode(Bundling::Fewest)
        };
        self.symbols.gather(counts);
        let bits = self.make_code(payload);
        self.writer.clear();
        self.kernel.run(
            #[inline(always)]
            || table::write(&self.symbols, &mut self.writer),
        );
        if 1 + (self.writer.position() + bits).div_ceil(8) >= limit {
            return false;
        }
        if payload == Payload::InSequence {
            let values = high.get(self.kernel, &mut self.coarse);
            self.kernel.run(
                #[inline(always)]
                || in_sequence::write(values, &self.symbols, &self.code, &mut self.writer),
            );
        }
        sink.put(&[payload.first_byte()]);
        sink.put(self.writer.bytes());
        if payload != Payload::InSequence {
            self.write_by_node(high, goal, sink);
        }
        // Padding can use up a narrow saving.
        sink.len() - start < limit
    }

    fn write_by_node(&mut self, high: High<'_>, goal: Goal, sink: &mut Sink) {
        let sections: usize = self
            .code_tree
            .nodes
            .iter()
            .map(|node| node.section_len())
            .sum();
        let payload = sink.spare(1 + sections + OVERSHOOT);
        payload[0] = 0;
        self.partitioner
            .write(self.kernel, &self.code_tree, high, &mut payload[1..]);
        let len = self.nesting.nest(&self.code_tree.nodes, goal, payload);
        sink.advance(len);
    }

    /// Decodes one part into the start of `out`, and returns its length.
    pub fn read(
        &mut self,
        body: &mut Cursor<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<usize, Fault> {
        let len = match Start::read(body)? {
            Start::Uncoded(kind) => {
                let part = Uncoded::read(kind, body)?;
                let out = out.get_mut(..part.len()).ok_or(Damage::PartLength)?;
                match part {
                    Uncoded::Stored(bytes) => out.copy_from_slice(bytes),
                    Uncoded::Constant { value, .. } => out.fill(value),
                }
                out.len()
            }
            Start::Coarse => self.read_coarse(body, out)?,
            Start::Table(payload) => {
                let len = self.read_table(body)?;
                let out = out.get_mut(..len).ok_or(Damage::PartLength)?;
                return self.read_payload(payload, body, out, done).map(|()| len);
            }
        };
        done(&out[..len]);
        Ok(len)
    }

    /// Sets the symbols, and returns the part's length.
    fn read_table(&mut self, body: &mut Cursor<'_>) -> Result<usize, Fault> {
        self.kernel.run(
            #[inline(always)]
            || table::read(body, &mut self.symbols),
        )
    }

    fn read_payload(
        &mut self,
        payload: Payload,
        body: &mut Cursor<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<(), Fault> {
        let bits = self.make_code(payload);
        if payload != Payload::InSequence {
            let mut sections = smallvec::SmallVec::new();
            self.nesting
                .unnest(&self.code_tree.nodes, body, &mut sections)?;
            return self
                .merger
                .read(self.kernel, &self.code_tree, &sections, body.0, out, done);
        }
        self.kernel.run(
            #[inline(always)]
            || in_sequence::read(body, bits, &self.symbols, &self.code, out),
        )?;
        done(out);
        Ok(())
    }

    /// Decodes one part that must fill `out`.
    pub fn read_exact(&mut self, body: &mut Cursor<'_>, out: &mut [u8]) -> Result<(), Fault> {
        require(
            self.read(body, out, &mut |_| ())? == out.len(),
            Damage::PartLength,
        )
    }

    /// Steps over one part without decoding its payload.
    pub fn describe(&mut self, body: &mut Cursor<'_>) -> Result<PartInfo, Fault> {
        let before = body.0.len();
        let info = match Start::read(body)? {
            Start::Uncoded(kind) => match Uncoded::read(kind, body)? {
                Uncoded::Stored(bytes) => {
                    PartInfo::new(kind, Frequencies::with(self.kernel, bytes).present(), 0)
                }
                Uncoded::Constant { value, len } => {
                    PartInfo::new(kind, [(value, len as u32)].into_iter(), 0)
                }
            },
            Start::Coarse => self.describe_coarse(body)?,
            Start::Table(payload) => self
                .read_table(body)
                .and_then(|_| self.describe_payload(payload, body))?,
        };
        Ok(PartInfo {
            compressed_len: before - body.0.len(),
            ..info
        })
    }

    fn describe_payload(
        &mut self,
        payload: Payload,
        body: &mut Cursor<'_>,
    ) -> Result<PartInfo, Fault> {
        let bits = self.make_code(payload);
        let nested_bitmaps = match payload {
            Payload::InSequence => body.take(bits.div_ceil(8)).map(|_| 0)?,
            Payload::ByNode(_) => self.nesting.skip(&self.code_tree.nodes, body)?,
        };
        let counts = self
            .symbols
            .values()
            .iter()
            .copied()
            .zip(self.symbols.counts().iter().copied());
        Ok(PartInfo {
            nested_bitmaps,
            ..PartInfo::new(payload.kind(), counts, 0)
        })
    }
}
