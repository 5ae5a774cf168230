//! Huffman coding as in the textbook, with the pieces that huff itself is built from.
//!
//! ```
//! use huff::huffman::{BitReader, BitWriter, Code, Frequencies, Tree};
//!
//! // 1. Count. The values that occur become symbols 0, 1, 2 and so on.
//! let text = b"abracadabra";
//! let (values, counts): (Vec<u8>, Vec<u32>) = Frequencies::of(text).present().unzip();
//! assert_eq!((&values[..], &counts[..]), (&b"abcdr"[..], &[5, 2, 1, 1, 2][..]));
//!
//! // 2. Merge the two lightest nodes until one is left. Rare symbols end up deep in the tree.
//! let tree = Tree::new(counts.into_iter().map(u128::from));
//! assert_eq!(tree.lengths(), [1, 3, 3, 3, 3]);
//!
//! // 3. Give each symbol a codeword as long as it is deep: a is 0, b is 100, c is 101...
//! let code = Code::new(&tree);
//! assert!(code.codeword(1).eq([true, false, false]));
//!
//! // 4. Write the codewords: 23 bits in place of 88.
//! let mut writer = BitWriter::new();
//! for byte in text {
//!     code.encode(values.binary_search(byte).unwrap(), &mut writer);
//! }
//! assert_eq!(writer.position(), 23);
//! let bytes = writer.finish();
//!
//! // 5. Read them. No codeword starts another, so each one's end is clear.
//! let mut reader = BitReader::new(&bytes);
//! for &byte in text {
//!     assert_eq!(values[code.decode(&mut reader).unwrap()], byte);
//! }
//! ```

mod bit_reader;
mod bit_writer;
mod canonical;
mod fast_tree;
mod frequency;
mod heap;
mod tree;

pub use bit_reader::BitReader;
pub use bit_writer::BitWriter;
pub use canonical::Code;
pub(crate) use canonical::{Lookup, Ranking};
pub(crate) use fast_tree::FastTree;
pub use frequency::Frequencies;
pub(crate) use frequency::Symbols;
pub use tree::Tree;

/// A string of bits. Each byte fills from its most significant bit.
pub(crate) type Bits = bitvec::slice::BitSlice<u8, bitvec::order::Msb0>;

/// An owned [`Bits`].
type BitString = bitvec::vec::BitVec<u8, bitvec::order::Msb0>;
