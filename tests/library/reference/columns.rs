//! The columns and base models.

use super::{Decoded, crc32, number, take, unzigzag, valid};

enum Mapping {
    None,
    Rotate,
    Dictionary(usize),
    Decimals(usize),
    Shift(usize),
    Ranked(usize),
}

struct Column {
    start: usize,
    width: usize,
    is_big_endian: bool,
    mapping: Mapping,
    /// The bytes in a mapped number.
    lanes: usize,
    neighbour: Option<usize>,
    less_base: bool,
    lags: Vec<usize>,
    is_fitted: bool,
}

fn wrap(number: i128, width: usize) -> i128 {
    number.rem_euclid(1 << (8 * width))
}

impl Column {
    fn read(body: &mut &[u8], start: usize, count: usize) -> Option<Self> {
        let (shape, steps) = (number(body, 1)?, number(body, 1)?);
        let width = shape % 128;
        valid([1, 2, 3, 4, 8].contains(&width))?;
        let mapping = match steps % 8 {
            0 => Mapping::None,
            1 => Mapping::Rotate,
            2 => Mapping::Dictionary(Some(number(body, 2)? + 1).filter(|&len| len <= count / 2)?),
            3 => Mapping::Decimals(number(body, 1).filter(|&places| places <= 22 && width >= 4)?),
            5 => Mapping::Shift(number(body, 1).filter(|bits| (1..8 * width).contains(bits))?),
            6 => Mapping::Ranked(Some(number(body, 2)? + 1).filter(|&len| len <= count / 2)?),
            _ => return None,
        };
        let neighbour = match steps & 64 {
            0 => None,
            _ => Some(number(body, 1)?),
        };
        let lag = |_| number(body, 2).filter(|lag| (1..=count / 8).contains(lag));
        Some(Self {
            start,
            width,
            is_big_endian: shape >= 128,
            lanes: match mapping {
                Mapping::Dictionary(..=256) => 1,
                Mapping::Dictionary(_) => 2,
                _ => width,
            },
            mapping,
            neighbour,
            is_fitted: steps & 8 != 0,
            less_base: steps >= 128,
            lags: (0..steps / 16 % 4).map(lag).collect::<Option<_>>()?,
        })
    }

    fn is_predicted(&self) -> bool {
        self.neighbour.is_some() || self.less_base || !self.lags.is_empty()
    }

    /// Where byte `i` of its number is in a record.
    fn place(&self, i: usize) -> usize {
        self.start
            + if self.is_big_endian {
                self.width - 1 - i
            } else {
                i
            }
    }

    fn get(&self, record: &[u8]) -> i128 {
        (0..self.width)
            .map(|i| i128::from(record[self.place(i)]) << (8 * i))
            .sum()
    }

    fn float(&self, k: i128, places: usize, correction: i128) -> i128 {
        let half = 1 << (8 * self.width - 1);
        let quotient = ((k + half) % (2 * half) - half) as f64 / 10_i128.pow(places as u32) as f64;
        let bits = match self.width {
            4 => (quotient as f32).to_bits().into(),
            _ => quotient.to_bits(),
        };
        i128::from(bits) + unzigzag(correction)
    }
}

/// The numbers whose bytes are in these lanes.
fn join(lanes: &[Vec<u8>]) -> Vec<i128> {
    let number = |j: usize| {
        lanes
            .iter()
            .rev()
            .fold(0, |sum, lane| sum * 256 + i128::from(lane[j]))
    };
    (0..lanes[0].len()).map(number).collect()
}

impl Decoded {
    pub(super) fn against_base(
        &mut self,
        body: &mut &[u8],
        n: usize,
        base: &[u8],
    ) -> Option<Vec<u8>> {
        let (whole, mut counterpart) = (*body, Vec::new());
        valid(number(body, 8)? == base.len())?;
        let spans = number(body, 2).filter(|&spans| spans > 0)?;
        for _ in 0..spans {
            let (at, len, offset) = (number(body, 3)?, number(body, 3)?, number(body, 8)?);
            valid(at >= counterpart.len() && len > 0 && at + len <= n)?;
            self.note_if(at > counterpart.len(), "a gap between spans");
            counterpart.resize(at, 0);
            counterpart.extend(base.get(offset..)?.get(..len)?);
        }
        counterpart.resize(n, 0);
        valid(number(body, 4)? == crc32(&counterpart) as usize)?;
        let so_far = &whole[..whole.len() - body.len()];
        valid(number(body, 4)? == crc32(so_far) as usize)?;
        self.note_if(spans > 1, "several spans");
        self.arrays(body, n, Some(&counterpart))
    }

    pub(super) fn arrays(
        &mut self,
        body: &mut &[u8],
        n: usize,
        base: Option<&[u8]>,
    ) -> Option<Vec<u8>> {
        let mut out = Vec::new();
        while out.len() < n {
            self.note_if(!out.is_empty(), "several arrays");
            out.extend(self.array(body, n - out.len(), base.map(|base| &base[out.len()..]))?);
        }
        Some(out)
    }

    fn array(&mut self, body: &mut &[u8], left: usize, base: Option<&[u8]>) -> Option<Vec<u8>> {
        let (len, record, head) = (number(body, 3)?, number(body, 1)?, number(body, 1)?);
        valid(head < record && head + record <= len && len <= left)?;
        let count = (len - head) / record;
        let (mut columns, mut filled) = (Vec::<Column>::new(), 0);
        let mut fits = Vec::new();
        while filled < record {
            let column = Column::read(body, filled, count)?;
            filled += column.width;
            if let Some(index) = column.neighbour {
                valid(columns.get(index)?.lanes == column.lanes)?;
            }
            valid(
                !column.less_base || (base.is_some() && matches!(column.mapping, Mapping::None)),
            )?;
            let own = columns.len();
            columns.push(column);
            fits.push(None);
            if columns[own].is_fitted {
                let fit = fits[own].insert(self.fit(body, count, own)?);
                let mut tapped = fit.taps.iter().map(|tap| tap.0).chain([own]);
                valid(tapped.all(|index| {
                    columns[index].is_predicted()
                        && columns[index].lanes <= 4
                        && !matches!(columns[index].mapping, Mapping::Ranked(_))
                }))?;
            }
        }
        valid(filled == record)?;
        let (first, tail) = (take(body, head)?, take(body, (len - head) % record)?);
        self.note_if(head > 0 && !tail.is_empty(), "array with head and tail");
        let dictionaries: Vec<_> =
            (columns.iter().map(|column| self.entries(body, column))).collect::<Option<_>>()?;

        let (mut records, mut mapped) = (vec![0; count * record], Vec::<Vec<i128>>::new());
        let mut residuals = Vec::new();
        for ((column, entries), fit) in columns.iter().zip(dictionaries).zip(fits) {
            let mut m = match column.mapping {
                Mapping::Ranked(len) => {
                    let indexes = self.numbers(body, if len > 256 { 2 } else { 1 }, count)?;
                    indexes
                        .into_iter()
                        .map(|index| entries.get(index as usize).copied())
                        .collect::<Option<_>>()?
                }
                _ => self.numbers(body, column.lanes, count)?,
            };
            if column.is_predicted() {
                m.iter_mut().for_each(|z| *z = unzigzag(*z));
            }
            residuals.push(m);
            fit.inspect(|fit| fit.undo(&mut residuals, column.lanes));
            let mut m = residuals.last()?.clone();
            for &lag in &column.lags {
                (lag..count).for_each(|j| m[j] = wrap(m[j] + m[j - lag], column.lanes));
            }
            for (j, m) in m.iter_mut().enumerate() {
                *m += column.neighbour.map_or(0, |index| mapped[index][j]);
                if column.less_base {
                    *m += column.get(&base?[head + j * record..]);
                }
                *m = wrap(*m, column.lanes);
            }
            let corrections = match column.mapping {
                Mapping::Decimals(_) => self.numbers(body, column.width, count)?,
                _ => Vec::new(),
            };
            for (j, record) in records.chunks_mut(record).enumerate() {
                let x = match column.mapping {
                    Mapping::None | Mapping::Ranked(_) => m[j],
                    Mapping::Rotate => m[j] / 2 + ((m[j] % 2) << (8 * column.width - 1)),
                    Mapping::Dictionary(_) => *entries.get(m[j] as usize)?,
                    Mapping::Decimals(places) => column.float(m[j], places, corrections[j]),
                    Mapping::Shift(bits) => {
                        let rotated =
                            wrap(m[j] << bits, column.width) + (m[j] >> (8 * column.width - bits));
                        rotated ^ ((rotated >> (8 * column.width - 1)) * ((1 << bits) - 1))
                    }
                };
                (0..column.width).for_each(|i| record[column.place(i)] = (x >> (8 * i)) as u8);
            }
            self.note_column(column, &corrections);
            mapped.push(m);
        }
        Some([first, &records, tail].concat())
    }

    fn note_column(&mut self, column: &Column, corrections: &[i128]) {
        let Column { width, lanes, .. } = column;
        self.note(format!("column of {width}"));
        self.note_if(
            column.is_big_endian,
            &format!("big-endian column of {width}"),
        );
        self.note(format!("{} lags", column.lags.len()));
        self.note_if(column.lags.iter().any(|&lag| lag > 8), "row");
        self.note_if(column.neighbour.is_some(), "neighbour");
        self.note_if(column.less_base, "less the base");
        self.note_if(column.less_base && !column.lags.is_empty(), "base and lags");
        self.note_if(corrections.iter().any(|&c| c != 0), "corrections");
        match column.mapping {
            Mapping::None => {}
            Mapping::Shift(_) => self.note("shifted column"),
            Mapping::Ranked(len) => self.note(format!("ranks of {}", 1 + usize::from(len > 256))),
            Mapping::Rotate => self.note("rotated column"),
            Mapping::Dictionary(_) => self.note(format!("indexes of {lanes}")),
            Mapping::Decimals(_) => self.note(format!("decimals of {width}")),
        }
    }

    fn entries(&mut self, body: &mut &[u8], column: &Column) -> Option<Vec<i128>> {
        let (Mapping::Dictionary(len) | Mapping::Ranked(len)) = column.mapping else {
            return Some(Vec::new());
        };
        let lanes: Vec<_> = (0..column.width)
            .map(|_| self.run_of_parts(body, len))
            .collect::<Option<_>>()?;
        let sums = join(&lanes).into_iter().scan(0, |entry, step| {
            *entry = wrap(*entry + unzigzag(step), column.width);
            Some(*entry)
        });
        Some(sums.collect())
    }

    fn numbers(&mut self, body: &mut &[u8], lanes: usize, count: usize) -> Option<Vec<i128>> {
        let lanes: Vec<_> = (0..lanes)
            .map(|_| self.lane(body, count))
            .collect::<Option<_>>()?;
        Some(join(&lanes))
    }

    fn lane(&mut self, body: &mut &[u8], count: usize) -> Option<Vec<u8>> {
        let grades = number(body, 1).filter(|grades| (1..=32).contains(grades))?;
        let of_run = match count / 32 {
            runs @ 1.. if grades > 1 => self.run_of_parts(body, runs)?,
            runs => vec![0; runs],
        };
        valid(of_run.iter().all(|&grade| usize::from(grade) < grades))?;
        self.note_if(grades > 1, "grades");
        let sorted = self.run_of_parts(body, count)?;
        let mut order: Vec<usize> = (0..of_run.len()).collect();
        order.sort_by_key(|&run| of_run[run]);
        let mut lane = sorted.clone();
        for (run, bytes) in order.into_iter().zip(sorted.chunks(32)) {
            lane[32 * run..][..32].copy_from_slice(bytes);
        }
        Some(lane)
    }
}
