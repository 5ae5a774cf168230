//! What a caller knows of its array.

use std::ops::Range;
use std::sync::Arc;

use crate::error::Error;

/// One number in each element of an array.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    pub(crate) width: usize,
    pub(crate) is_float: bool,
    pub(crate) is_big_endian: bool,
}

impl Field {
    /// A little-endian integer of `width` bytes, signed or not. Padding and text can pass as these.
    pub const fn integer(width: usize) -> Self {
        Self {
            width,
            is_float: false,
            is_big_endian: false,
        }
    }

    /// A little-endian float of `width` bytes.
    pub const fn float(width: usize) -> Self {
        Self {
            is_float: true,
            ..Self::integer(width)
        }
    }

    /// The same with its most significant byte first.
    #[must_use]
    pub const fn big_endian(self) -> Self {
        Self {
            is_big_endian: true,
            ..self
        }
    }
}

/// An array's type and shape, which the encoder tries beside those that it finds itself.
///
/// It is advice: any bytes come back whatever it says, and decompressing needs none. It matters most
/// for short inputs, which show too little of themselves.
///
/// ```
/// use huff::{Coder, Field, Layout, Options};
///
/// let grid: Vec<u8> = (0..40 * 50_u16).flat_map(|at| ((at % 50).pow(2) * 19).to_le_bytes()).collect();
/// let layout = Layout::new(&[Field::integer(2)], &[40, 50])?;
/// let mut compressed = Vec::new();
/// Coder::new(&Options::new().layout(layout)).compress(&grid, &mut compressed);
/// assert_eq!(huff::decompress(&compressed, grid.len())?, grid);
/// # Ok::<(), huff::Error>(())
/// ```
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Layout {
    pub(crate) fields: Arc<[Field]>,
    /// The innermost sides that are longer than 1, without the outermost, and then ones.
    pub(crate) sides: [u64; 3],
    /// The bytes in an element, and where the array lies in the input.
    pub(crate) element: u64,
    pub(crate) range: Range<u64>,
    pub(crate) is_forced: bool,
}

impl Layout {
    /// An array at the start of the input. Each element consists of `fields`, with no gaps, and the
    /// last index of `shape` changes fastest.
    ///
    /// # Errors
    /// If there is no field, one has no bytes or more than 16, or the array has 2^63 bytes or more.
    pub fn new(fields: &[Field], shape: &[u64]) -> Result<Self, Error> {
        const WIDEST: usize = 16;
        let refuse = |cause: &'static str| Error::Layout { cause };
        if fields.is_empty() {
            return Err(refuse("an element needs a field"));
        }
        if fields
            .iter()
            .any(|field| !(1..=WIDEST).contains(&field.width))
        {
            return Err(refuse("a field has 1 to 16 bytes"));
        }
        let element = fields.iter().map(|field| field.width as u64).sum();
        let len = (shape
            .iter()
            .try_fold(element, |len: u64, &side| len.checked_mul(side)))
        .filter(|&len| i64::try_from(len).is_ok())
        .ok_or_else(|| refuse("the array is too large to exist"))?;
        let mut inner = shape
            .iter()
            .copied()
            .filter(|&side| side > 1)
            .skip(1)
            .collect::<Vec<_>>();
        let sides = std::array::from_fn(|_| inner.pop().unwrap_or(1));
        Ok(Self {
            fields: fields.into(),
            sides,
            element,
            range: 0..len,
            is_forced: false,
        })
    }

    /// For tests and benchmarks, and not part of the stable API: an element becomes the search's only
    /// candidate for a record, and the shape's sides its only long lags.
    #[doc(hidden)]
    #[must_use]
    pub fn forced(self) -> Self {
        Self {
            is_forced: true,
            ..self
        }
    }

    /// The same array from this offset of the input on, as behind a header.
    #[must_use]
    pub fn starting_at(self, offset: u64) -> Self {
        let range = offset..offset.saturating_add(self.range.end - self.range.start);
        Self { range, ..self }
    }
}
