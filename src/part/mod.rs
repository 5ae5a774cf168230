//! Parts: one run of bytes with one code, to and from its frequency table and payload.

mod by_node;
mod cost;
mod in_sequence;
mod layout;
mod nesting;
mod table;

use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::huffman::{Builder, Frequencies, Ranking, SmallNode};
use crate::kernel::{Kernel, SLACK};
use crate::level::Level;
use crate::share::Share;
use by_node::{Merger, Partitioner};
pub use cost::Estimate;
use layout::Layout;
use nesting::Nesting;

/// The most bytes in a part, and in a block.
pub const MAX_LEN: usize = 1 << 20;

/// Parts up to this long are written in sequence, which wastes no padding but is far slower.
const IN_SEQUENCE_MAX: usize = 1024;

/// The same in a block longer than [`SHORT_BLOCK`], where padding counts for nothing and small
/// parts can be many.
const IN_SEQUENCE_MAX_IN_LONG_BLOCK: usize = 128;
const SHORT_BLOCK: usize = 256 << 10;

/// Is shown each stretch of output as soon as it is complete, while it is still in the cache.
pub type Done<'a> = &'a mut dyn FnMut(&[u8]);

/// What a part is written for. The longer its block, the less a few bytes are worth beside time.
#[derive(Clone, Copy)]
pub struct Goal {
    pub level: Level,
    pub block_len: usize,
    /// Whether the bytes are differences. Those make many parts and take time to add up, so they give
    /// up a little more size for speed.
    pub is_hurried: bool,
}

/// How a part is coded.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
#[non_exhaustive]
pub enum Kind {
    /// The bytes as they are.
    Stored = 0,
    /// One value, repeated.
    Constant = 1,
    /// Codeword after codeword.
    InSequence = 2,
    /// The same bits, grouped by the tree's nodes.
    ByNode = 3,
}

impl Kind {
    /// As in the format's documentation.
    pub fn name(self) -> &'static str {
        match self {
            Self::Stored => "stored",
            Self::Constant => "constant",
            Self::InSequence => "in sequence",
            Self::ByNode => "by node",
        }
    }
}

/// What the header of a part, which is one run of bytes with one code, says about it.
#[derive(Clone, Debug)]
#[non_exhaustive]
pub struct PartInfo {
    /// How it is coded.
    pub kind: Kind,
    /// The values that occur in it, in ascending order, and how often.
    pub counts: Vec<(u8, u32)>,
    /// The sum of the counts.
    pub original_len: usize,
    /// Its size in the file.
    pub compressed_len: usize,
    /// How many of its bitmaps are parts themselves.
    pub nested_bitmaps: usize,
}

impl PartInfo {
    pub(crate) fn new(kind: Kind, frequencies: &Frequencies, compressed_len: usize) -> Self {
        let mut counts = Vec::with_capacity(frequencies.distinct());
        counts.extend(frequencies.present());
        Self {
            kind,
            counts,
            original_len: frequencies.total(),
            compressed_len,
            nested_bitmaps: 0,
        }
    }
}

/// A part up to its payload.
#[allow(clippy::large_enum_variant)] // It lives only on the stack, and a box would cost an allocation a part.
enum Head<'a> {
    Stored(&'a [u8]),
    Constant {
        value: u8,
        len: usize,
    },
    Coded {
        kind: Kind,
        frequencies: Frequencies,
    },
}

impl<'a> Head<'a> {
    fn read(body: &mut Cursor<'a>) -> Result<Self, Fault> {
        let read_len = |body: &mut Cursor<'_>| -> Result<usize, Fault> {
            let len = body.number(3)?;
            require((1..=MAX_LEN).contains(&len), Damage::PartLength).map(|()| len)
        };
        Ok(match body.byte()? {
            0 => Self::Stored(read_len(body).and_then(|len| body.take(len))?),
            1 => Self::Constant {
                len: read_len(body)?,
                value: body.byte()?,
            },
            2 => Self::Coded {
                kind: Kind::InSequence,
                frequencies: table::read(body)?,
            },
            3 => Self::Coded {
                kind: Kind::ByNode,
                frequencies: table::read(body)?,
            },
            value => {
                return Err(Fault::Unknown {
                    field: "part kind",
                    value,
                });
            }
        })
    }

    fn len(&self) -> usize {
        match self {
            Self::Stored(bytes) => bytes.len(),
            Self::Constant { len, .. } => *len,
            Self::Coded { frequencies, .. } => frequencies.total(),
        }
    }
}

/// The size of a stored or constant part's kind and length.
const PLAIN_HEAD: usize = 4;

fn put_plain(kind: Kind, len: usize, contents: &[u8], sink: &mut Sink) {
    sink.put(&((len as u32) << 8 | kind as u32).to_le_bytes());
    sink.put(contents);
}

pub fn put_stored(bytes: &[u8], sink: &mut Sink) {
    put_plain(Kind::Stored, bytes.len(), bytes, sink);
}

pub fn put_constant(value: u8, len: usize, sink: &mut Sink) {
    put_plain(Kind::Constant, len, &[value], sink);
}

/// A part that needs no decoding.
pub enum Plain<'a> {
    Stored(&'a [u8]),
    Constant(u8),
}

/// Takes the next part if it is such a one, of exactly `len` bytes.
pub fn take_plain<'a>(body: &mut Cursor<'a>, len: usize) -> Option<Plain<'a>> {
    let mut ahead = body.clone();
    body.0
        .first()
        .filter(|&&kind| kind <= Kind::Constant as u8)?;
    let plain = match Head::read(&mut ahead)
        .ok()
        .filter(|head| head.len() == len)?
    {
        Head::Stored(bytes) => Plain::Stored(bytes),
        Head::Constant { value, .. } => Plain::Constant(value),
        Head::Coded { .. } => return None,
    };
    *body = ahead;
    Some(plain)
}

/// Writes and reads parts, keeping its working memory from one to the next.
pub struct PartCoder {
    kernel: Kernel,
    tree: Builder<SmallNode>,
    code: Ranking,
    layout: Layout,
    partitioner: Partitioner,
    merger: Merger,
    nesting: Nesting,
}

impl PartCoder {
    pub fn new(kernel: Kernel) -> Self {
        Self::nested(kernel, 0)
    }

    /// A coder for parts that lie inside `depth` others.
    fn nested(kernel: Kernel, depth: usize) -> Self {
        Self {
            kernel,
            tree: Builder::default(),
            code: Ranking::default(),
            layout: Layout::default(),
            partitioner: Partitioner::default(),
            merger: Merger::default(),
            nesting: Nesting::new(kernel, depth),
        }
    }

    pub fn kernel(&self) -> Kernel {
        self.kernel
    }

    /// Makes the optimal code, whose symbols are the values present, and returns the payload's
    /// bits.
    fn make_code(&mut self, frequencies: &Frequencies) -> usize {
        let (mut values, mut counts) = ([0; 256], [0; 256]);
        let mut symbols = 0;
        for (value, &count) in frequencies.0.iter().enumerate() {
            (values[symbols], counts[symbols]) = (value as u8, count);
            symbols += usize::from(count > 0);
        }
        self.tree.build(counts[..symbols].iter().copied());
        let lengths = self.tree.lengths();
        self.code.assign(lengths);
        let ranked = self.code.ranked().iter();
        self.layout
            .arrange(ranked.map(|&symbol| (values[symbol], counts[symbol], lengths[symbol])));
        lengths
            .iter()
            .zip(counts)
            .map(|(length, count)| length * count)
            .sum::<u32>() as usize
    }

    /// Writes 1 to [`MAX_LEN`] bytes, which have exactly these frequencies, as one part.
    pub fn write(&mut self, bytes: &[u8], frequencies: &Frequencies, goal: Goal, sink: &mut Sink) {
        /// A part is stored unless its code saves this much: it then decodes many times faster.
        const MIN_SAVING: Share = Share::percent(0.1953125);
        /// A hurried part must also save this much for the time of merging it, and for that of setting it
        /// up one byte for each of its values and each so many bytes of the block.
        const HURRIED_SAVING: Share = Share::percent(2.5);
        const BYTES_PER_BYTE_OF_TIME: usize = 512 << 10;

        if frequencies.0[usize::from(bytes[0])] as usize == bytes.len() {
            return put_constant(bytes[0], bytes.len(), sink);
        }
        let start = sink.len();
        let estimate = Estimate::of(&frequencies.0, self.kernel);
        let time = if goal.is_hurried {
            HURRIED_SAVING.of(bytes.len())
                + estimate.distinct * goal.block_len / BYTES_PER_BYTE_OF_TIME
        } else {
            0
        };
        let limit = (PLAIN_HEAD + MIN_SAVING.off(bytes.len())).saturating_sub(time);
        // No code beats the entropy, so noise needs no tree.
        if estimate.entropy / 8 < limit {
            let most = if goal.block_len > SHORT_BLOCK {
                IN_SEQUENCE_MAX_IN_LONG_BLOCK
            } else {
                IN_SEQUENCE_MAX
            };
            let kind = if bytes.len() <= most {
                Kind::InSequence
            } else {
                Kind::ByNode
            };
            let payload_len = self.make_code(frequencies).div_ceil(8);
            sink.put(&[kind as u8]);
            table::write(frequencies, sink);
            if sink.len() - start + payload_len < limit {
                match kind {
                    Kind::InSequence => in_sequence::write(bytes, frequencies, &self.code, sink),
                    _ => self.write_by_node(bytes, goal, sink),
                }
                // Padding can use up a narrow saving.
                if sink.len() - start < limit {
                    return;
                }
            }
        }
        sink.truncate(start);
        put_stored(bytes, sink);
    }

    fn write_by_node(&mut self, bytes: &[u8], goal: Goal, sink: &mut Sink) {
        let sections: usize = self
            .layout
            .nodes
            .iter()
            .map(|node| node.section_len())
            .sum();
        let payload = sink.room(1 + sections + SLACK);
        payload[0] = 0;
        self.partitioner
            .write(self.kernel, &self.layout, bytes, &mut payload[1..]);
        let len = self.nesting.nest(&self.layout.nodes, goal, payload);
        sink.advance(len);
    }

    /// Decodes one part into the start of `out`, and returns its length.
    pub fn read(
        &mut self,
        body: &mut Cursor<'_>,
        out: &mut [u8],
        done: Done<'_>,
    ) -> Result<usize, Fault> {
        let head = Head::read(body)?;
        let out = out.get_mut(..head.len()).ok_or(Damage::PartLength)?;
        match &head {
            Head::Stored(bytes) => out.copy_from_slice(bytes),
            Head::Constant { value, .. } => out.fill(*value),
            Head::Coded { kind, frequencies } => {
                let bits = self.make_code(frequencies);
                if *kind == Kind::ByNode {
                    let sections = self.nesting.unnest(&self.layout.nodes, body)?;
                    self.merger
                        .read(self.kernel, &self.layout, &sections, body.0, out, done)?;
                    return Ok(out.len());
                }
                in_sequence::read(body.take(bits.div_ceil(8))?, frequencies, &self.code, out)?;
            }
        }
        done(out);
        Ok(out.len())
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
        let mut nested_bitmaps = 0;
        let (kind, frequencies) = match Head::read(body)? {
            Head::Stored(bytes) => (Kind::Stored, Frequencies::with(self.kernel, bytes)),
            Head::Constant { value, len } => {
                let mut frequencies = Frequencies::NONE;
                frequencies.0[usize::from(value)] = len as u32;
                (Kind::Constant, frequencies)
            }
            Head::Coded { kind, frequencies } => {
                let bits = self.make_code(&frequencies);
                match kind {
                    Kind::InSequence => _ = body.take(bits.div_ceil(8))?,
                    _ => nested_bitmaps = self.nesting.skip(&self.layout.nodes, body)?,
                }
                (kind, frequencies)
            }
        };
        Ok(PartInfo {
            nested_bitmaps,
            ..PartInfo::new(kind, &frequencies, before - body.0.len())
        })
    }
}
