//! The payload of a large part: the codewords' bits, grouped by the node that they pass through.
//!
//! Each branch has a bitmap that says, for the bytes passing through it, which went left and which
//! right. A flat subtree has packed fields instead. The encoder partitions from the root down and
//! the decoder merges from the leaves up, both a whole vector at a step. The layout follows
//! M. Zukowski's PivCo-Huffman; it is a Huffman-shaped wavelet tree.

use super::layout::{Layout, MAX_DEPTH, Node, Shape};
use super::nesting::{Nesting, RunReader, RunWriter};
use super::{Goal, PartCoder};
use crate::bytes::{Cursor, Sink};
use crate::error::{Damage, Fault, require};
use crate::kernel::{Kernel, Left, SLACK, Upcoming};

/// The room for a buffer of `len` bytes on the stack. Each buffer starts on a whole vector.
fn padded(len: usize) -> usize {
    len.next_multiple_of(SLACK) + SLACK
}

/// The stack that a part of `len` bytes can need.
///
/// In an optimal tree an inner node weighs at most 2/3 of its parent, so the children along any
/// path, with the kernels' margin at its end, sum to at most `3 * len`. The encoder adds `len` for
/// the ranks, and the decoder less than that for nested bitmaps. Each level pads three buffers.
fn stack_len(len: usize) -> usize {
    4 * len + (MAX_DEPTH + 1) * 3 * padded(1)
}

/// The stack room of a branch's left child, which is none for a leaf, and of its right child.
fn children_room(nodes: &[Node], left: Option<usize>, right: usize) -> (usize, usize) {
    (
        left.map_or(0, |left| padded(nodes[left].weight)),
        padded(nodes[right].weight),
    )
}

/// Writes the payload with the coder's current code.
pub fn write(coder: &mut PartCoder, bytes: &[u8], goal: Goal, sink: &mut Sink) {
    let PartCoder {
        kernel,
        layout,
        stack,
        nesting,
        ..
    } = coder;
    let mut rank_of = [0; 256];
    for (rank, &value) in layout.values.iter().enumerate() {
        rank_of[usize::from(value)] = rank as u8;
    }
    let (ranks, stack) = stack
        .get(stack_len(bytes.len()))
        .split_at_mut(padded(bytes.len()));
    let ranks = &mut ranks[..bytes.len()];
    kernel.translate(bytes, &rank_of, ranks);
    let runs = RunWriter::start(sink);
    Writer {
        kernel: *kernel,
        nodes: &layout.nodes,
        nesting,
        goal,
        runs,
        sink,
    }
    .write_node(0, ranks, stack);
}

struct Writer<'a> {
    kernel: Kernel,
    nodes: &'a [Node],
    nesting: &'a mut Nesting,
    goal: Goal,
    runs: RunWriter,
    sink: &'a mut Sink,
}

impl Writer<'_> {
    /// Writes the sections of a node and of those below it. `ranks` starts with the node's ranks.
    fn write_node(&mut self, index: usize, ranks: &[u8], stack: &mut [u8]) {
        let node = self.nodes[index];
        let ranks = &ranks[..node.weight];
        match node.shape {
            Shape::Flat { bits } => {
                self.kernel.pack(
                    ranks,
                    node.first,
                    bits,
                    self.sink.room(node.section_len() + SLACK),
                );
                self.end_section(node);
            }
            Shape::Branch { pivot, left, right } => {
                let (left_room, right_room) = children_room(self.nodes, left, right);
                let bitmap = self.sink.room(node.section_len());
                self.kernel
                    .partition(ranks, pivot, bitmap, stack, left.map(|_| left_room));
                self.end_section(node);
                let (children, above) = stack.split_at_mut(left_room + right_room);
                if let Some(left) = left {
                    self.write_node(left, children, above);
                }
                self.write_node(right, &children[left_room..], above);
            }
        }
    }

    fn end_section(&mut self, node: Node) {
        self.sink.advance(node.section_len());
        if node.field_bits() == 1 {
            let is_nested = self.nesting.try_nest(node, self.goal, self.sink);
            self.runs.add(is_nested, self.sink);
        }
    }
}

/// Decodes the payload of the coder's current code into `out`, which has the part's length.
pub fn read(coder: &mut PartCoder, body: &mut Cursor<'_>, out: &mut [u8]) -> Result<(), Fault> {
    let PartCoder {
        kernel,
        layout,
        stack,
        nesting,
        ..
    } = coder;
    let stack = stack.get(stack_len(out.len()));
    let runs = RunReader::start(body)?;
    let mut reader = Reader {
        kernel: *kernel,
        layout,
        nesting,
        runs,
        body,
        out: Upcoming::at(out),
        unfetched: out.len(),
    };
    reader.read_node(0, out, stack)?;
    reader.runs.finish()
}

struct Reader<'a, 'body> {
    kernel: Kernel,
    layout: &'a Layout,
    nesting: &'a mut Nesting,
    runs: RunReader,
    body: &'a mut Cursor<'body>,
    /// The rest of the part's output, which the merges below the root fetch for it.
    out: Upcoming,
    unfetched: usize,
}

impl Reader<'_, '_> {
    /// What the merge at a node should fetch: first the part's output, then the parts after this
    /// one.
    fn upcoming(&mut self, index: usize) -> Upcoming {
        if index == 0 || self.unfetched == 0 {
            return Upcoming::at(self.body.0);
        }
        let len = Upcoming::fetched_by(self.layout.nodes[index].weight);
        self.unfetched = self.unfetched.saturating_sub(len);
        self.out.take(len)
    }

    /// Decodes the bytes that pass through a node into the start of `out`.
    fn read_node(&mut self, index: usize, out: &mut [u8], stack: &mut [u8]) -> Result<(), Fault> {
        let Layout { nodes, values } = self.layout;
        let node = nodes[index];
        let out = &mut out[..node.weight];
        let (section, stack): (&[u8], &mut [u8]) = if self.runs.next_is_nested(node) {
            let (bitmap, above) = stack.split_at_mut(padded(node.section_len()));
            let bitmap = &mut bitmap[..node.section_len()];
            self.nesting.coder()?.read_exact(self.body, bitmap)?;
            self.runs = RunReader::start(self.body)?;
            (bitmap, above)
        } else {
            (self.body.take(node.section_len())?, stack)
        };
        let values = &values[usize::from(node.first)..];
        match node.shape {
            Shape::Flat { bits } => self.kernel.unpack(section, bits, &values[..1 << bits], out),
            Shape::Branch { left, right, .. } => {
                let (left_room, right_room) = children_room(nodes, left, right);
                let (children, above) = stack.split_at_mut(left_room + right_room);
                if let Some(left) = left {
                    self.read_node(left, children, above)?;
                }
                self.read_node(right, &mut children[left_room..], above)?;
                // Both children's slices run on to the end of the stack. A damaged bitmap then
                // reads stale bytes instead of leaving them, and its count of ones gives it away.
                let left = left.map_or(Left::Leaf(values[0]), |_| Left::Bytes(stack));
                let ones = self.kernel.merge(
                    section,
                    left,
                    &stack[left_room..],
                    out,
                    self.upcoming(index),
                );
                require(ones == node.right_weight, Damage::Payload)?;
            }
        }
        Ok(())
    }
}

/// Steps over the payload of the coder's current code, and returns the number of nested bitmaps.
pub fn skip(coder: &mut PartCoder, body: &mut Cursor<'_>) -> Result<usize, Fault> {
    let mut runs = RunReader::start(body)?;
    let mut nested = 0;
    for &node in &coder.layout.nodes {
        if runs.next_is_nested(node) {
            let len = coder.nesting.coder()?.describe(body)?.original_len;
            require(len == node.section_len(), Damage::PartLength)?;
            runs = RunReader::start(body)?;
            nested += 1;
        } else {
            body.take(node.section_len())?;
        }
    }
    runs.finish().map(|()| nested)
}
