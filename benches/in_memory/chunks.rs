//! Cutting an input into the pieces that are compressed alone: slices of any bytes, or the chunks that
//! Zarr would make of a .npy file.

use anyhow::{Context, Result, ensure};
use huff::{Field, Layout};

/// Some bytes, and their layout if it is known.
pub struct Chunk {
    pub bytes: Vec<u8>,
    pub layout: Option<Layout>,
}

/// At most a few hundred slices of `len` bytes, spread over the input.
pub fn slices(input: &[u8], len: usize) -> Vec<Chunk> {
    const MOST: usize = 256;
    let slices = input.chunks(len).step_by(input.len().div_ceil(len * MOST));
    slices
        .map(|bytes| Chunk {
            bytes: bytes.to_vec(),
            layout: None,
        })
        .collect()
}

/// The array in a .npy file of version 1, with plain numbers in C order.
pub struct Array<'a> {
    field: Field,
    width: usize,
    shape: Vec<usize>,
    bytes: &'a [u8],
}

impl<'a> Array<'a> {
    pub fn parse(file: &'a [u8]) -> Result<Self> {
        let (len, rest) = (file
            .strip_prefix(b"\x93NUMPY\x01\x00")
            .and_then(<[u8]>::split_first_chunk))
        .context("not a .npy file of version 1")?;
        let (header, bytes) = rest
            .split_at_checked(u16::from_le_bytes(*len).into())
            .context("a cut header")?;
        let header = str::from_utf8(header)?;
        let value = |key: &str, end: char| Some(header.split_once(key)?.1.split_once(end)?.0);
        ensure!(header.contains("'fortran_order': False"), "not in C order");
        let (kind, width) = (value("'descr': '", '\'').and_then(|descr| descr.split_at_checked(2)))
            .context("not plain numbers")?;
        let sides = value("'shape': (", ')')
            .context("no shape")?
            .split(',')
            .map(str::trim);
        let shape = sides
            .filter(|side| !side.is_empty())
            .map(str::parse)
            .collect::<Result<Vec<usize>, _>>()?;
        let width = width.parse()?;
        ensure!(
            !shape.is_empty() && bytes.len() == width * shape.iter().product::<usize>(),
            "the length does not suit the shape"
        );
        let field = if kind.ends_with('f') {
            Field::float(width)
        } else {
            Field::integer(width)
        };
        Ok(Self {
            field: if kind.starts_with('>') {
                field.big_endian()
            } else {
                field
            },
            width,
            shape,
            bytes,
        })
    }

    /// Halves the longest side, the first of equals, until a chunk has at most `most` bytes.
    pub fn chunks(&self, most: usize) -> Result<Vec<Chunk>> {
        let mut sides = self.shape.clone();
        while self.width * sides.iter().product::<usize>() > most {
            let longest = sides.iter_mut().rev().max().context("no side")?;
            *longest = longest.div_ceil(2);
        }
        let grid: Vec<usize> = self
            .shape
            .iter()
            .zip(&sides)
            .map(|(all, side)| all.div_ceil(*side))
            .collect();
        (0..grid.iter().product())
            .map(|number| self.chunk(&indexes(number, &grid), &sides))
            .collect()
    }

    fn chunk(&self, place: &[usize], sides: &[usize]) -> Result<Chunk> {
        let corner: Vec<usize> = place
            .iter()
            .zip(sides)
            .map(|(index, side)| index * side)
            .collect();
        let shape: Vec<usize> = (0..sides.len())
            .map(|axis| sides[axis].min(self.shape[axis] - corner[axis]))
            .collect();
        let (row, mut bytes) = (shape[shape.len() - 1], Vec::new());
        for first in (0..shape.iter().product()).step_by(row) {
            let within = indexes(first, &shape);
            let start = (0..shape.len()).fold(0, |start, axis| {
                start * self.shape[axis] + corner[axis] + within[axis]
            });
            bytes.extend_from_slice(&self.bytes[start * self.width..][..row * self.width]);
        }
        let shape: Vec<u64> = shape.into_iter().map(|side| side as u64).collect();
        Ok(Chunk {
            bytes,
            layout: Some(Layout::new(&[self.field], &shape)?),
        })
    }
}

/// Those of the element with this number, in C order.
fn indexes(mut number: usize, shape: &[usize]) -> Vec<usize> {
    let mut indexes = vec![0; shape.len()];
    for (index, side) in indexes.iter_mut().zip(shape).rev() {
        (*index, number) = (number % side, number / side);
    }
    indexes
}
