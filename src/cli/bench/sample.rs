//! The bytes that stand for a file: all of it, or pieces of a huge one.

use std::io::{Read, Seek, SeekFrom};

use anyhow::{Context, Result};

use crate::cli::files::{Input, Place};

/// A piece is one of huff's blocks, so it compresses as it would in the whole file.
const PIECE: u64 = 1 << 20;
const PIECES: u64 = 32;
pub const MOST: u64 = PIECES * PIECE;

pub struct Sample {
    pub bytes: Vec<u8>,
    /// That of the whole file. A long pipe's is not known, and its sample is its start.
    pub len: Option<u64>,
}

impl Sample {
    pub fn of(place: &Place) -> Result<Self> {
        let (mut input, mut bytes) = (Input::open(place)?, Vec::new());
        let cannot = || format!("{place}: cannot read");
        let Some(len) = input.expected_len().filter(|&len| len > MOST) else {
            input
                .take(MOST + 1)
                .read_to_end(&mut bytes)
                .with_context(cannot)?;
            let len = Some(bytes.len() as u64).filter(|&len| len <= MOST);
            bytes.truncate(MOST as usize);
            return Ok(Self { bytes, len });
        };
        let origin = input.stream_position().with_context(cannot)?;
        for piece in 0..PIECES {
            // Each piece comes from its own share of the file. Its place there moves on by the golden ratio, so that
            // the sample does not fall in step with data that repeats.
            let [first, end] = [piece, piece + 1].map(|piece| len / PIECE * piece / PIECES);
            let place = ((piece + 1) as f64 * 0.618_033_988_749_895).fract();
            let start = origin + (first + (place * (end - first) as f64) as u64) * PIECE;
            input.seek(SeekFrom::Start(start)).with_context(cannot)?;
            (&mut input)
                .take(PIECE)
                .read_to_end(&mut bytes)
                .with_context(cannot)?;
        }
        Ok(Self {
            bytes,
            len: Some(len),
        })
    }
}
