//! The header of a safetensors file: a length of eight bytes, and that much JSON.
//!
//! Pairing is only advice, so this takes every entry that looks like a tensor and passes over the
//! rest. It keeps hashes in place of names and shapes, which bounds its memory.

use std::fmt;
use std::hash::{DefaultHasher, Hash, Hasher};
use std::ops::Range;

use serde::de::{MapAccess, Visitor};
use serde::{Deserialize, Deserializer};
use serde_json::value::RawValue;
use smallvec::SmallVec;

const LENGTH_LEN: usize = 8;

/// This holds some 40,000 tensors. A longer header would break the bound on memory, so its file is
/// paired like any other.
const MAX_JSON_LEN: u64 = 4 << 20;

/// A name, and what is left of it without up to four components: as many as in
/// `base_model.model.model.`, the longest prefix in common use, and one to spare.
const ENDINGS: usize = 5;

/// How many more bytes `start` needs to be a whole header: none if it is one, or cannot become one.
pub fn missing_from(start: &[u8]) -> usize {
    match start.first_chunk().copied().map(u64::from_le_bytes) {
        None => LENGTH_LEN - start.len(),
        Some(len @ ..=MAX_JSON_LEN) => (LENGTH_LEN + len as usize).saturating_sub(start.len()),
        Some(_) => 0,
    }
}

pub struct Tensor {
    /// In the file.
    pub range: Range<u64>,
    /// For each ending of its name, the longest first, a hash of that, its type, and its shape
    /// without the first side.
    pub keys: SmallVec<[u64; ENDINGS]>,
}

pub struct Tensors {
    pub header_len: u64,
    /// Those that are not empty, in the order of the file. None overlaps another.
    pub list: Vec<Tensor>,
}

impl Tensors {
    /// `None` unless `header` is whole and has a tensor.
    pub fn parse(header: &[u8]) -> Option<Self> {
        // Whatever follows the object is padding.
        let mut json = serde_json::Deserializer::from_slice(header.get(LENGTH_LEN..)?);
        let header_len = header.len() as u64;
        let mut list = json.deserialize_map(Entries { header_len }).ok()?;
        list.sort_by_key(|tensor| tensor.range.start);
        list.dedup_by(|next, last| next.range.start < last.range.end);
        (!list.is_empty()).then_some(Self { header_len, list })
    }
}

#[derive(Deserialize)]
struct Entry<'a> {
    dtype: &'a str,
    #[serde(borrow)]
    shape: &'a RawValue,
    data_offsets: [u64; 2],
}

struct Entries {
    header_len: u64,
}

impl Entries {
    fn tensor(&self, name: &str, value: &RawValue) -> Option<Tensor> {
        let Entry {
            dtype,
            shape,
            data_offsets,
        } = serde_json::from_str(value.get()).ok()?;
        let [start, end] = data_offsets.map(|offset| offset.checked_add(self.header_len));
        let mut kind = DefaultHasher::new();
        dtype.hash(&mut kind);
        let later_sides = shape.get().bytes().skip_while(|&byte| byte != b',');
        later_sides
            .filter(|byte| !byte.is_ascii_whitespace())
            .for_each(|byte| kind.write_u8(byte));
        let key = |ending: &str| {
            let mut key = kind.clone();
            ending.hash(&mut key);
            key.finish()
        };
        let shorter = name.match_indices('.').map(|(dot, _)| &name[dot + 1..]);
        let keys = [name]
            .into_iter()
            .chain(shorter)
            .take(ENDINGS)
            .map(key)
            .collect();
        Some(Tensor {
            range: start?..end?,
            keys,
        })
        .filter(|tensor| !tensor.range.is_empty())
    }
}

impl<'de> Visitor<'de> for Entries {
    type Value = Vec<Tensor>;

    fn expecting(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        formatter.write_str("an object")
    }

    fn visit_map<A: MapAccess<'de>>(self, mut map: A) -> Result<Vec<Tensor>, A::Error> {
        let mut list = Vec::new();
        while let Some((name, value)) = map.next_entry::<String, &RawValue>()? {
            list.extend(self.tensor(&name, value));
        }
        Ok(list)
    }
}
