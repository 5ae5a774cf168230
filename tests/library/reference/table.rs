//! The table model.

use super::{Decoded, number, take, valid};

struct Shape {
    kind: usize,
    ends_row: bool,
    is_padded: bool,
    has_len: bool,
    settings: Vec<usize>,
    text: Vec<u8>,
}

#[derive(Default)]
struct Column<'a> {
    /// Cells, numbers, bytes of free text, shapes, neighbour, stop, side, places, point and width.
    header: [usize; 10],
    least: i64,
    shapes: Vec<Shape>,
    streams: [&'a [u8]; 3],
    used: [usize; 2],
    latest: i64,
}

fn shape(bytes: &mut &[u8], places: usize) -> Option<Shape> {
    let (flags, len) = (number(bytes, 1)?, number(bytes, 1)?);
    valid((flags < 16 || (flags < 32 && flags % 4 == 3)) && (1..=64).contains(&len))?;
    let settings: Vec<usize> = take(bytes, [0, 1, 3, 0][flags % 4])?
        .iter()
        .map(|&byte| byte.into())
        .collect();
    let text = take(bytes, len)?.to_vec();
    match settings[..] {
        [at] => {
            let slots: Vec<usize> = (at..len).filter(|&place| text[place] == b'0').collect();
            valid((1..=18).contains(&slots.len()) && *slots.last()? < at + 32)?;
        }
        [at, whole, fewest] => {
            valid(at < len && whole > 0 && whole + places <= 18 && fewest <= places)?
        }
        _ => {}
    }
    Some(Shape {
        kind: flags % 4,
        ends_row: flags & 4 != 0,
        is_padded: flags & 8 != 0,
        has_len: flags >= 16,
        settings,
        text,
    })
}

impl Column<'_> {
    fn index_width(&self) -> usize {
        usize::from(self.shapes.len() > 1) + usize::from(self.shapes.len() > 256)
    }

    fn next_number(&mut self, neighbour: i64) -> Option<i64> {
        self.used[1] += 1;
        let stored = number(&mut self.streams[1], self.header[9])? as i64;
        self.latest = stored.wrapping_add(self.least).wrapping_add(neighbour);
        Some(self.latest).filter(|number| number.unsigned_abs() < 10_u64.pow(18))
    }
}

impl Decoded {
    pub(super) fn sections(&mut self, body: &mut &[u8], all: usize) -> Option<Vec<u8>> {
        let mut streams = Vec::new();
        while streams.len() < all {
            streams.extend(self.section(body, all - streams.len())?);
        }
        Some(streams)
    }

    pub(super) fn section(&mut self, body: &mut &[u8], most: usize) -> Option<Vec<u8>> {
        let len = number(body, 3).filter(|len| (1..=most.min(1_048_560)).contains(len))?;
        match number(body, 1)? {
            8 => self.repeats(body, len),
            model => self.without_repeats(model, body, len),
        }
    }

    /// With `is_second`, by the rule for long quoted cells.
    pub(super) fn table_of_cells(
        &mut self,
        body: &mut &[u8],
        n: usize,
        is_second: bool,
    ) -> Option<Vec<u8>> {
        let (head, tail) = (number(body, 3)?, number(body, 3)?);
        let description = self.section(body, n)?;
        let (bytes, mut columns) = (&mut &description[..], Vec::new());
        let count = number(bytes, 2).filter(|count| (1..=1024).contains(count))?;
        for _ in 0..count {
            let header: Vec<_> = [3, 3, 3, 2, 2, 2, 1, 1, 1, 1]
                .into_iter()
                .map(|len| number(bytes, len))
                .collect::<Option<_>>()?;
            let header @ [
                cells,
                numbers,
                _,
                shapes,
                neighbour,
                _,
                side,
                places,
                _,
                width,
            ] = header.try_into().ok()?;
            valid(
                numbers <= cells
                    && shapes <= 4096
                    && neighbour <= count
                    && side < 2
                    && places < 18
                    && width <= 8,
            )?;
            let least = number(bytes, 8)? as i64;
            let shapes = (0..shapes)
                .map(|_| shape(bytes, places))
                .collect::<Option<_>>()?;
            columns.push(Column {
                header,
                least,
                shapes,
                ..Column::default()
            });
        }
        let lens = |column: &Column| {
            [
                column.header[0] * column.index_width(),
                column.header[1] * column.header[9],
                column.header[2],
            ]
        };
        let all = columns.iter().flat_map(lens).sum::<usize>() + head + tail;
        let shapes: usize = columns.iter().map(|column| column.shapes.len()).sum();
        valid(bytes.is_empty() && shapes <= 16_384 && all <= 4 * n)?;
        let streams = self.sections(body, all)?;
        let streams = &mut &streams[..];
        for stream in 0..3 {
            for column in &mut columns {
                column.streams[stream] = take(streams, lens(column)[stream])?;
            }
        }
        let mut out = take(streams, head)?.to_vec();
        while columns[0].used[0] < columns[0].header[0] {
            let row = out.len();
            for index in 0..count {
                let neighbour = columns[index].header[4]
                    .checked_sub(1)
                    .map_or(0, |other| columns[other].latest);
                let column = &mut columns[index];
                if column.used[0] == column.header[0]
                    || self.cell(column, neighbour, row, is_second, &mut out)?
                {
                    break;
                }
            }
            valid(out.len() <= n)?;
        }
        valid(
            columns
                .iter()
                .all(|column| column.used == column.header[..2] && column.streams[2].is_empty()),
        )?;
        out.extend(*streams);
        (out.len() == n).then_some(out)
    }

    /// Appends a cell to the row that starts at `row`, and returns whether that ends.
    fn cell(
        &mut self,
        column: &mut Column,
        neighbour: i64,
        row: usize,
        is_second: bool,
        out: &mut Vec<u8>,
    ) -> Option<bool> {
        let [.., other, stop, side, places, point, _] = column.header;
        let width = column.index_width();
        let index = number(&mut column.streams[0], width)?;
        column.used[0] += 1;
        let Shape {
            kind,
            ends_row,
            is_padded,
            has_len,
            ref settings,
            ref text,
        } = *column.shapes.get(index)?;
        let (settings, mut cell) = (settings.clone(), text.clone());
        match settings[..] {
            [at] => {
                let mut left = u64::try_from(column.next_number(neighbour)?).ok()?;
                for digit in cell[at..].iter_mut().rev().filter(|byte| **byte == b'0') {
                    (*digit, left) = (b'0' + (left % 10) as u8, left / 10);
                }
                valid(left == 0)?;
            }
            [at, whole, fewest] => {
                let number = column.next_number(neighbour)?;
                let mut digits = format!("{:01$}", number.abs(), whole + places).into_bytes();
                let mut fraction = digits.split_off(digits.len() - places);
                while fraction.len() > fewest && fraction.pop_if(|digit| *digit == b'0').is_some() {
                }
                let sign = (number < 0).then_some(b'-');
                let point = (!fraction.is_empty()).then_some(point as u8);
                cell.splice(
                    at..at,
                    sign.into_iter().chain(digits).chain(point).chain(fraction),
                );
            }
            _ if has_len => {
                let len = number(&mut column.streams[2], 2).filter(|&len| len < 4096)?;
                cell.splice(..0, take(&mut column.streams[2], len)?.iter().copied());
                self.note("free text after its length");
            }
            _ if kind == 3 => {
                let len = column.streams[2]
                    .iter()
                    .take(4096)
                    .position(|&byte| byte == 255)?;
                cell.splice(
                    ..0,
                    take(&mut column.streams[2], len + 1)?[..len]
                        .iter()
                        .copied(),
                );
            }
            _ => {}
        }
        if is_padded {
            out.extend(vec![
                b' ';
                stop.saturating_sub(out.len() - row + side * cell.len())
                    .min(64)
            ]);
        }
        // Notes are slow, and a few rows show nearly all.
        if column.used[0] < 300 {
            self.note(format!("shape of kind {kind}"));
            self.note(format!("indexes of shapes of {width}"));
            self.note_if(is_padded, &format!("alignment {side}"));
            self.note_if(other > 0, "neighbouring cell");
        }
        let goes_on = is_second
            && kind == 3
            && !has_len
            && cell.len() > 2048
            && cell[0] == b'"'
            && !b"\"\r".contains(&cell[cell.len() - 2]);
        out.extend(cell);
        Some(ends_row && !goes_on)
    }
}
