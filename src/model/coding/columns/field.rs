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
    ($field:ident.$method:ident$(::<$other:ty>)?($($argument:expr),*)) => {
        match $field.width {
            1 => $field.$method::<1 $(, $other)?>($($argument),*),
            2 => $field.$method::<2 $(, $other)?>($($argument),*),
            3 => $field.$method::<3 $(, $other)?>($($argument),*),
            4 => $field.$method::<4 $(, $other)?>($($argument),*),
            _ => $field.$method::<8 $(, $other)?>($($argument),*),
        }
    };
}

impl Field {
    /// A little-endian number that is a whole record.
    pub fn alone(width: usize) -> Self {
        Self {
            offset: 0,
            width,
            is_big_endian: false,
        }
    }

    /// Where its byte of this significance lies in the record.
    pub fn byte(self, lane: usize) -> usize {
        self.offset
            + if self.is_big_endian {
                self.width - 1 - lane
            } else {
                lane
            }
    }

    /// Fills `numbers` with what `narrow` makes of this field in the first records, of `record` bytes each.
    #[inline(always)]
    pub fn gather<T>(
        self,
        records: &[u8],
        record: usize,
        numbers: &mut [T],
        narrow: impl Fn(u64) -> T,
    ) {
        for_width!(self.gather_as::<T>(records, record, numbers, narrow));
    }

    /// The same for a field of two bytes.
    pub fn gather_pairs(self, records: &[u8], record: usize, numbers: &mut [u16]) {
        let words = &records[self.offset..];
        match record {
            2 => pairs_of(words, 2, numbers),
            4 => pairs_of(words, 4, numbers),
            _ => pairs_of(words, record, numbers),
        }
        if self.is_big_endian {
            numbers
                .iter_mut()
                .for_each(|number| *number = number.swap_bytes());
        }
    }

    /// Sets this field of each record, of `record` bytes, to the low bytes of the next number.
    pub fn scatter(self, records: &mut [u8], record: usize, numbers: impl Iterator<Item = u64>) {
        for_width!(self.scatter_as(records, record, numbers));
    }

    /// This field of each record, little-endian and side by side. It is put in `buffer` if need be.
    pub fn words<'a>(self, records: &'a [u8], record: usize, buffer: &'a mut [u8]) -> &'a [u8] {
        if self.width == record && !self.is_big_endian {
            return records;
        }
        for_width!(self.pack_as(records, record, buffer));
        buffer
    }

    /// Sets this field of each record to the little-endian numbers that `make` writes side by side.
    pub fn set_words(
        self,
        records: &mut [u8],
        record: usize,
        buffer: &mut [u8],
        make: impl FnOnce(&mut [u8]),
    ) {
        if self.width == record && !self.is_big_endian {
            return make(records);
        }
        make(buffer);
        for_width!(self.unpack_as(records, record, buffer));
    }

    fn pack_as<const W: usize>(self, records: &[u8], record: usize, words: &mut [u8]) {
        for (word, record) in words
            .as_chunks_mut::<W>()
            .0
            .iter_mut()
            .zip(records.chunks_exact(record))
        {
            word.copy_from_slice(
                &self
                    .order::<W>(load::<W>(&record[self.offset..]))
                    .to_le_bytes()[..W],
            );
        }
    }

    fn unpack_as<const W: usize>(self, records: &mut [u8], record: usize, words: &[u8]) {
        self.scatter_as::<W>(records, record, words.chunks_exact(W).map(load::<W>));
    }

    /// Turns the field's bytes, read as little-endian, into its number, and back.
    fn order<const W: usize>(self, number: u64) -> u64 {
        if self.is_big_endian {
            swapped(number, W)
        } else {
            number
        }
    }

    #[inline(always)]
    fn gather_as<const W: usize, T>(
        self,
        records: &[u8],
        record: usize,
        numbers: &mut [T],
        narrow: impl Fn(u64) -> T,
    ) {
        let number = |bytes: &[u8]| narrow(self.order::<W>(load::<W>(bytes)));
        if record == W {
            let words = records.as_chunks::<W>().0;
            return (numbers.iter_mut().zip(words)).for_each(|(slot, word)| *slot = number(word));
        }
        for (slot, record) in numbers.iter_mut().zip(records.chunks_exact(record)) {
            *slot = number(&record[self.offset..]);
        }
    }

    fn scatter_as<const W: usize>(
        self,
        records: &mut [u8],
        record: usize,
        numbers: impl Iterator<Item = u64>,
    ) {
        if record == W && !self.is_big_endian {
            let words = records.as_chunks_mut::<W>().0;
            return words
                .iter_mut()
                .zip(numbers)
                .for_each(|(word, number)| word.copy_from_slice(&number.to_le_bytes()[..W]));
        }
        for (record, number) in records.chunks_exact_mut(record).zip(numbers) {
            record[self.offset..][..W].copy_from_slice(&self.order::<W>(number).to_le_bytes()[..W]);
        }
    }
}

/// Fills `numbers` with the two bytes at each multiple of `stride`. A constant one is vectorised.
#[inline(always)]
fn pairs_of(bytes: &[u8], stride: usize, numbers: &mut [u16]) {
    for (number, record) in numbers.iter_mut().zip(bytes.chunks_exact(stride)) {
        *number = load::<2>(record) as u16;
    }
    // The last stride may be cut short.
    let whole = bytes.len() / stride;
    if let Some(number) = numbers.get_mut(whole) {
        *number = load::<2>(&bytes[whole * stride..]) as u16;
    }
}

/// The first `W` of `bytes`, as a little-endian number.
#[inline(always)]
fn load<const W: usize>(bytes: &[u8]) -> u64 {
    let mut word = [0; 8];
    word[..W].copy_from_slice(&bytes[..W]);
    u64::from_le_bytes(word)
}

/// The low `width` bytes of `number`, as a signed number.
#[inline(always)]
pub fn signed(number: u64, width: usize) -> i64 {
    (number << (64 - 8 * width)) as i64 >> (64 - 8 * width)
}

/// The low `width` bytes of `number`, in the other order.
#[inline(always)]
pub fn swapped(number: u64, width: usize) -> u64 {
    number.swap_bytes() >> (64 - 8 * width)
}

/// Turns 0, −1, 1, −2 in the low `width` bytes of `number` into 0, 1, 2, 3.
#[inline(always)]
pub fn zigzag(number: u64, width: usize) -> u64 {
    let number = signed(number, width);
    (number << 1 ^ number >> 63) as u64
}

#[inline(always)]
pub fn unzigzag(number: u64) -> u64 {
    number >> 1 ^ (number & 1).wrapping_neg()
}

/// The same two for words of 32 bits, of which a vector holds twice as many.
#[inline(always)]
pub fn zigzag32(number: i32) -> u32 {
    (number << 1 ^ number >> 31) as u32
}

#[inline(always)]
pub fn unzigzag32(number: u32) -> i32 {
    (number >> 1 ^ (number & 1).wrapping_neg()) as i32
}
