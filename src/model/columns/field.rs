//! A field: where one number lies in every record.

/// The widths that a field can have.
pub const WIDTHS: [usize; 5] = [1, 2, 3, 4, 8];

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Field {
    /// Its first byte within the record.
    pub offset: usize,
    pub width: usize,
    pub is_big_endian: bool,
}

/// Calls `$method::<W>` with the field's width.
macro_rules! for_width {
    ($field:ident.$method:ident($($argument:expr),*)) => {
        match $field.width {
            1 => $field.$method::<1>($($argument),*),
            2 => $field.$method::<2>($($argument),*),
            3 => $field.$method::<3>($($argument),*),
            4 => $field.$method::<4>($($argument),*),
            _ => $field.$method::<8>($($argument),*),
        }
    };
}

impl Field {
    /// Where its byte of this significance lies in the record.
    pub fn byte(self, lane: usize) -> usize {
        self.offset
            + if self.is_big_endian {
                self.width - 1 - lane
            } else {
                lane
            }
    }

    /// Fills `numbers` with this field of the first records, of `record` bytes each.
    #[inline]
    pub fn gather(self, records: &[u8], record: usize, numbers: &mut [u64]) {
        for_width!(self.gather_as(records, record, numbers));
    }

    /// Sets this field of each record, of `record` bytes, to the low bytes of the next number.
    pub fn scatter(self, records: &mut [u8], record: usize, numbers: impl Iterator<Item = u64>) {
        for_width!(self.scatter_as(records, record, numbers));
    }

    /// Turns the field's bytes, read as little-endian, into its number, and back.
    fn order<const W: usize>(self, number: u64) -> u64 {
        if self.is_big_endian {
            number.swap_bytes() >> (64 - 8 * W)
        } else {
            number
        }
    }

    #[inline]
    fn gather_as<const W: usize>(self, records: &[u8], record: usize, numbers: &mut [u64]) {
        for (index, number) in numbers.iter_mut().enumerate() {
            let (mut bytes, at) = ([0; 8], index * record + self.offset);
            bytes[..W].copy_from_slice(&records[at..at + W]);
            *number = self.order::<W>(u64::from_le_bytes(bytes));
        }
    }

    fn scatter_as<const W: usize>(
        self,
        records: &mut [u8],
        record: usize,
        numbers: impl Iterator<Item = u64>,
    ) {
        for (record, number) in records.chunks_exact_mut(record).zip(numbers) {
            record[self.offset..][..W].copy_from_slice(&self.order::<W>(number).to_le_bytes()[..W]);
        }
    }
}

/// The low `width` bytes of `number`, as a signed number.
pub fn signed(number: u64, width: usize) -> i64 {
    (number << (64 - 8 * width)) as i64 >> (64 - 8 * width)
}

/// Turns 0, −1, 1, −2 in the low `width` bytes of `number` into 0, 1, 2, 3.
pub fn zigzag(number: u64, width: usize) -> u64 {
    let number = signed(number, width);
    (number << 1 ^ number >> 63) as u64
}

pub fn unzigzag(number: u64) -> u64 {
    number >> 1 ^ (number & 1).wrapping_neg()
}
