//! A slow, plain decoder that follows docs/format.md line by line. It shares no code with huff.

mod columns;
mod fit;
mod mask;
mod numbers;
mod repeats;
mod table;

use std::collections::{BTreeMap, BTreeSet, VecDeque};

#[derive(Default)]
pub struct Decoded {
    pub original: Vec<u8>,
    /// What the file uses of the format.
    pub features: BTreeSet<String>,
}

/// `None` for an invalid file.
pub fn decode(file: &[u8]) -> Option<Decoded> {
    decode_against(file, &[])
}

pub fn decode_against(mut file: &[u8], base: &[u8]) -> Option<Decoded> {
    let mut decoded = Decoded::default();
    loop {
        decoded.frame(&mut file, base)?;
        while let [0, rest @ ..] = file {
            decoded.note("padding");
            file = rest;
        }
        if file.is_empty() {
            return Some(decoded);
        }
        decoded.note("several frames");
    }
}

/// What a body in the columns model gives.
pub fn arrays(mut body: &[u8], n: usize) -> Option<Vec<u8>> {
    Decoded::default().arrays(&mut body, n, None)
}

fn valid(rule: bool) -> Option<()> {
    rule.then_some(())
}

fn take<'a>(input: &mut &'a [u8], len: usize) -> Option<&'a [u8]> {
    input.split_off(..len)
}

fn number(input: &mut &[u8], len: usize) -> Option<usize> {
    Some(
        take(input, len)?
            .iter()
            .rev()
            .fold(0, |number, &byte| number * 256 + usize::from(byte)),
    )
}

fn crc32(bytes: &[u8]) -> u32 {
    let step = |crc: u32, _| {
        if crc & 1 == 1 {
            crc >> 1 ^ 0xEDB8_8320
        } else {
            crc >> 1
        }
    };
    !bytes
        .iter()
        .fold(!0, |crc, &byte| (0..8).fold(crc ^ u32::from(byte), step))
}

fn unzigzag(z: i128) -> i128 {
    if z % 2 == 0 { z / 2 } else { -(z + 1) / 2 }
}

/// Bits from the most significant on.
struct Bits<'a>(&'a [u8], usize);

impl Bits<'_> {
    fn next(&mut self) -> Option<usize> {
        self.1 += 1;
        Some(usize::from(
            self.0.get((self.1 - 1) / 8)? >> (7 - (self.1 - 1) % 8) & 1,
        ))
    }

    fn zeros_then_one(&mut self) -> Option<usize> {
        let mut zeros = 0;
        while self.next()? == 0 {
            zeros += 1;
        }
        (zeros < 32).then_some(zeros)
    }

    fn after_leading_one(&mut self, digits: usize) -> Option<usize> {
        (0..digits).try_fold(1, |number, _| Some(2 * number + self.next()?))
    }
}

fn table(body: &mut &[u8]) -> Option<BTreeMap<u8, usize>> {
    let mut bits = Bits(body, 0);
    let (mut present, mut covered) = (Vec::new(), 0);
    for run in 0.. {
        let zeros = bits.zeros_then_one()?;
        let len = bits.after_leading_one(zeros)? - usize::from(run == 0);
        valid(covered + len <= 256)?;
        if run % 2 == 1 {
            present.extend(covered..covered + len);
        }
        covered += len;
        if covered == 256 {
            break;
        }
    }
    let (mut counts, mut digits) = (BTreeMap::new(), 0);
    for value in present {
        digits += unzigzag((2 * bits.zeros_then_one()? + bits.next()?) as i128);
        valid((1..=21).contains(&digits))?;
        counts.insert(value as u8, bits.after_leading_one(digits as usize - 1)?);
    }
    take(body, bits.1.div_ceil(8))?;
    valid(counts.len() >= 2 && counts.values().sum::<usize>() <= 1 << 20)?;
    Some(counts)
}

#[derive(Clone, Copy)]
struct Codeword {
    value: u8,
    count: usize,
    length: usize,
    bits: usize,
}

/// In ascending order.
fn code(counts: &BTreeMap<u8, usize>) -> Vec<Codeword> {
    let mut code: Vec<_> = counts
        .iter()
        .map(|(&value, &count)| Codeword {
            value,
            count,
            length: 0,
            bits: 0,
        })
        .collect();
    // Weight, number and leaves.
    let mut nodes: BTreeSet<_> = code
        .iter()
        .enumerate()
        .map(|(leaf, word)| (word.count, leaf, vec![leaf]))
        .collect();
    for number in code.len()..2 * code.len() - 1 {
        let (a, b) = (nodes.pop_first().unwrap(), nodes.pop_first().unwrap());
        let leaves = [a.2, b.2].concat();
        leaves.iter().for_each(|&leaf| code[leaf].length += 1);
        nodes.insert((a.0 + b.0, number, leaves));
    }
    code.sort_by_key(|word| (word.length, word.value));
    for at in 1..code.len() {
        code[at].bits = (code[at - 1].bits + 1) << (code[at].length - code[at - 1].length);
    }
    code
}

/// The same lengths, with the codewords that the fewest bundles give.
fn bundled(mut code: Vec<Codeword>) -> Vec<Codeword> {
    let mut waiting: BTreeMap<usize, Vec<Codeword>> = BTreeMap::new();
    while let Some(length) = code.first().map(|word| word.length) {
        let k = code
            .iter()
            .filter(|word| word.length == length)
            .count()
            .ilog2() as usize;
        let placed = |(bits, word)| Codeword { bits, ..word };
        let mut subtree: Vec<_> = (0..).zip(code.drain(..1 << k)).map(placed).collect();
        let mut depth = length - k;
        while let Some(left) = waiting.remove(&depth) {
            subtree
                .iter_mut()
                .for_each(|word| word.bits |= 1 << (word.length - depth));
            subtree.splice(..0, left);
            depth -= 1;
        }
        waiting.insert(depth, subtree);
    }
    waiting.remove(&0).unwrap()
}

fn weight(words: &[Codeword]) -> usize {
    words.iter().map(|word| word.count).sum()
}

fn in_sequence(body: &mut &[u8], code: &[Codeword]) -> Option<Vec<u8>> {
    let mut bits = Bits(
        take(
            body,
            code.iter()
                .map(|word| word.count * word.length)
                .sum::<usize>()
                .div_ceil(8),
        )?,
        0,
    );
    let values: BTreeMap<_, _> = code
        .iter()
        .map(|word| ((word.length, word.bits), word.value))
        .collect();
    let (mut out, mut so_far, len) = (Vec::new(), (0, 0), weight(code));
    while out.len() < len {
        so_far = (so_far.0 + 1, 2 * so_far.1 + bits.next()?);
        if let Some(&value) = values.get(&so_far) {
            out.push(value);
            so_far = (0, 0);
        }
    }
    valid(
        code.iter()
            .all(|word| out.iter().filter(|&&byte| byte == word.value).count() == word.count),
    )?;
    Some(out)
}

impl Decoded {
    fn note(&mut self, feature: impl ToString) {
        self.features.insert(feature.to_string());
    }

    fn note_if(&mut self, is_used: bool, feature: &str) {
        if is_used {
            self.note(feature);
        }
    }

    fn frame(&mut self, file: &mut &[u8], base: &[u8]) -> Option<()> {
        valid(take(file, 5)? == [0x89, 0x48, 0x55, 0x46, 1])?;
        let mut position = 0;
        loop {
            let model = number(file, 1)?;
            if model == 0xFF {
                self.note_if(position == 0, "empty frame");
                return valid(number(file, 8)? == position);
            }
            if model == 0xFE {
                let len =
                    number(&mut take(file, 8)?.get(1..)?, 3).filter(|len| len + 9 <= 1 << 20)?;
                take(file, len)?;
                self.note("note");
                continue;
            }
            let (lengths, checksum) = (number(file, 5)?, number(file, 4)?);
            let (n, mut body) = (lengths % (1 << 20) + 1, take(file, (lengths >> 20) + 1)?);
            valid(if model == 1 {
                body.len() == n
            } else {
                body.len() < n
            })?;
            let whole = body;
            let mut read = |is_second| {
                body = whole;
                let block = match model {
                    7 => self.against_base(&mut body, n, base)?,
                    8 => self.repeats(&mut body, n)?,
                    9 => self.table_of_cells(&mut body, n, is_second)?,
                    10 => self.numbers_among_text(&mut body, n)?,
                    11 => self.mask(&mut body, n)?,
                    _ => self.without_repeats(model, &mut body, n)?,
                };
                let sum = crc32(&[&(position as u64).to_le_bytes()[..], &block].concat());
                valid(body.is_empty() && sum as usize == checksum)?;
                self.note_if(is_second, "second reading");
                Some(block)
            };
            let block = read(false).or_else(|| valid(model == 9).and_then(|()| read(true)))?;
            self.note(format!("model {model}"));
            self.note_if(position > 0, "several blocks");
            self.note_if(n == 1 << 20, "full block");
            self.original.extend(block);
            position += n;
        }
    }

    /// The models that literals can have too.
    fn without_repeats(&mut self, model: usize, body: &mut &[u8], n: usize) -> Option<Vec<u8>> {
        match model {
            1 => take(body, n).map(<[u8]>::to_vec),
            2 => self.run_of_parts(body, n),
            3 => self.lanes(body, n),
            4 => self.contexts(body, n),
            6 => self.arrays(body, n, None),
            _ => None,
        }
    }

    fn run_of_parts(&mut self, body: &mut &[u8], n: usize) -> Option<Vec<u8>> {
        let mut out = self.part(body, 0)?;
        while out.len() < n {
            self.note("several parts");
            out.extend(self.part(body, 0)?);
        }
        (out.len() == n).then_some(out)
    }

    fn lanes(&mut self, body: &mut &[u8], n: usize) -> Option<Vec<u8>> {
        let (width, transform, head) = (number(body, 1)?, number(body, 1)?, number(body, 1)?);
        valid([2, 4, 8].contains(&width) && transform <= 3 && head < width && head + width <= n)?;
        let mut out = take(body, head)?.to_vec();
        let tail = take(body, (n - head) % width)?;
        let e = (n - head) / width;
        let lanes: Vec<_> = (0..width)
            .map(|_| self.run_of_parts(body, e))
            .collect::<Option<_>>()?;
        let mut x = vec![0, 0];
        for j in 0..e {
            let c = lanes
                .iter()
                .rev()
                .fold(0, |c, lane| c * 256 + i128::from(lane[j]));
            let element = [
                c,
                c / 2 + ((c % 2) << (8 * width - 1)),
                x[j + 1] + unzigzag(c),
                x[j] + unzigzag(c),
            ][transform];
            x.push(element.rem_euclid(1 << (8 * width)));
            out.extend(&x[j + 2].to_le_bytes()[..width]);
        }
        self.note(format!("width {width}, transform {transform}"));
        self.note_if(head > 0 && !tail.is_empty(), "head and tail");
        Some([&out, tail].concat())
    }

    fn contexts(&mut self, body: &mut &[u8], n: usize) -> Option<Vec<u8>> {
        let count = number(body, 1)?;
        let (base, exceptions) = (self.part(body, 0)?, self.part(body, 0)?);
        valid((1..=128).contains(&count) && base.len() == 256 && exceptions.len() == 65_536)?;
        let class_of = |p: usize, q: usize| {
            usize::from(exceptions[256 * q + p].checked_sub(1).unwrap_or(base[p]))
        };
        valid((0..256).all(|p| (0..256).all(|q| class_of(p, q) < count)))?;
        let mut classes: Vec<VecDeque<u8>> = (0..count)
            .map(|_| self.part(body, 0).map(Into::into))
            .collect::<Option<_>>()?;
        valid(classes.iter().map(VecDeque::len).sum::<usize>() == n)?;

        let s = n / 8 - n / 8192;
        let mut segments = vec![Vec::<u8>::new(); 8];
        for turn in 0..n {
            let segment = &mut segments[if turn < 8 * s { turn % 8 } else { 7 }];
            let before = |back| {
                segment
                    .iter()
                    .nth_back(back)
                    .map_or(0, |&byte| usize::from(byte))
            };
            segment.push(classes[class_of(before(0), before(1))].pop_front()?);
        }
        self.note_if(
            n >= 8192 && exceptions.iter().any(|&x| x > 0),
            "exceptions in a long block",
        );
        Some(segments.concat())
    }

    fn part(&mut self, body: &mut &[u8], inside: usize) -> Option<Vec<u8>> {
        valid(inside <= 3)?;
        let kind = number(body, 1)?;
        self.note(format!("kind {kind}"));
        self.note(format!("nesting {inside}"));
        let length = |body: &mut &[u8]| number(body, 3).filter(|len| (1..=1 << 20).contains(len));
        match kind {
            0 => length(body)
                .and_then(|len| take(body, len))
                .map(<[u8]>::to_vec),
            1 => length(body).and_then(|len| Some(take(body, 1)?.repeat(len))),
            2 => table(body).and_then(|counts| in_sequence(body, &code(&counts))),
            3 | 6 => {
                let mut code = code(&table(body)?);
                if kind == 6 {
                    code = bundled(code);
                }
                let mut run = number(body, 1)?;
                self.note_if(
                    !code.is_sorted_by_key(|word| word.length),
                    "a bundle out of order",
                );
                self.note_if(code.last()?.length == 27, "27-bit codeword");
                self.node(body, &code, 0, &mut run, inside)
                    .filter(|_| run == 0)
            }
            5 => {
                let k = number(body, 1).filter(|k| (1..=7).contains(k))?;
                let (inner, mut ahead) = body.split_first()?;
                valid(
                    [2, 3, 6].contains(inner)
                        && usize::from(*table(&mut ahead)?.last_key_value()?.0) < 256 >> k,
                )?;
                self.note(format!("coarse over kind {inner}"));
                let high = self.part(body, inside)?;
                let low = take(body, (high.len() * k).div_ceil(8))?;
                let field = |index: usize| {
                    (0..k)
                        .map(|at| (low[(index * k + at) / 8] >> ((index * k + at) % 8) & 1) << at)
                        .sum::<u8>()
                };
                Some(
                    (0..high.len())
                        .map(|index| high[index] << k | field(index))
                        .collect(),
                )
            }
            _ => None,
        }
    }

    /// The bytes that pass through the node, `depth` bits long, that `words` start with.
    fn node(
        &mut self,
        body: &mut &[u8],
        words: &[Codeword],
        depth: usize,
        run: &mut usize,
        inside: usize,
    ) -> Option<Vec<u8>> {
        if words[0].length == depth {
            return Some(vec![words[0].value; words[0].count]);
        }
        let is_flat = words.iter().all(|word| word.length == words[0].length);
        let k = if is_flat { words[0].length - depth } else { 1 };
        let len = (weight(words) * k).div_ceil(8);
        let section = if k == 1 && *run == 0 {
            let nested = self
                .part(body, inside + 1)
                .filter(|bytes| bytes.len() == len)?;
            *run = number(body, 1)?;
            nested
        } else {
            *run -= usize::from(k == 1);
            take(body, len)?.to_vec()
        };
        let bit = |at: usize| usize::from(section[at / 8] >> (at % 8) & 1);
        let fields = (0..weight(words))
            .map(|field| (0..k).map(|at| bit(field * k + at) << at).sum::<usize>());
        if is_flat {
            self.note(format!("{k}-bit fields"));
            return Some(fields.map(|field| words[field].value).collect());
        }
        let (zero, one): (Vec<_>, Vec<_>) = words
            .iter()
            .partition(|word| word.bits >> (word.length - depth - 1) & 1 == 0);
        let zero = self.node(body, &zero, depth + 1, run, inside)?;
        let mut children = [
            zero.into_iter(),
            self.node(body, &one, depth + 1, run, inside)?.into_iter(),
        ];
        // With a wrong number of ones, one child runs out.
        fields.map(|field| children[field].next()).collect()
    }
}
