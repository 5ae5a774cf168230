//! The header of a safetensors file: a length of eight bytes, and that much JSON.

use safetensors::tensor::{Metadata, TensorInfo};

const LENGTH_LEN: usize = 8;

/// This holds some 40,000 tensors. A longer header would break the bound on memory, so its file is
/// paired like any other.
const MAX_JSON_LEN: u64 = 4 << 20;

/// How many more bytes `start` needs to be a whole header: none if it is one, or cannot become one.
pub fn missing_from(start: &[u8]) -> usize {
    match start.first_chunk().copied().map(u64::from_le_bytes) {
        None => LENGTH_LEN - start.len(),
        Some(len @ ..=MAX_JSON_LEN) => (LENGTH_LEN + len as usize).saturating_sub(start.len()),
        Some(_) => 0,
    }
}

pub struct Tensors {
    /// Where the tensors' own offsets count from.
    pub header_len: u64,
    /// Those that are not empty, in the order of the file.
    pub list: Vec<(String, TensorInfo)>,
}

impl Tensors {
    /// `None` unless `header` is whole and well-formed.
    pub fn parse(header: &[u8]) -> Option<Self> {
        let json = header.get(LENGTH_LEN..)?;
        let metadata: Metadata = serde_json::from_slice(json).ok()?;
        // The crate has checked that the tensors follow each other, so their offsets all fit.
        (header.len() as u64).checked_add(metadata.data_len() as u64)?;
        let mut list: Vec<_> = (metadata.tensors().into_iter())
            .filter(|(_, info)| info.data_offsets.0 < info.data_offsets.1)
            .map(|(name, info)| (name, info.clone()))
            .collect();
        list.sort_unstable_by_key(|(_, info)| info.data_offsets);
        Some(Self {
            header_len: header.len() as u64,
            list,
        })
    }
}
