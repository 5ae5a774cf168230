//! Seeded arrays and tensors, each with one thing for the search to find.

#![allow(dead_code)] // Each user takes its own few.

use crate::samples::{Random, generate};

/// A field's width, and whether it is big-endian.
pub type Field = (usize, bool);

pub fn put((width, is_big_endian): Field, number: i64) -> Vec<u8> {
    let mut bytes = number.to_le_bytes()[..width].to_vec();
    if is_big_endian {
        bytes.reverse();
    }
    bytes
}

/// Records whose fields are each on a random walk of their own, with steps of about `step`.
pub fn records(fields: &[Field], count: usize, step: f64, seed: u64) -> Vec<u8> {
    let mut random = Random(seed);
    let mut levels: Vec<i64> = fields.iter().map(|_| random.next() as i64 >> 1).collect();
    let mut bytes = Vec::new();
    for _ in 0..count {
        for (level, &field) in levels.iter_mut().zip(fields) {
            *level += (random.normal() * step).round() as i64;
            bytes.extend(put(field, *level));
        }
    }
    bytes
}

/// Rows that are each nearly the one above, in channels that are nearly alike.
pub fn image(field: Field, channels: usize, row: usize, rows: usize) -> Vec<u8> {
    let mut random = Random(4);
    let mut level = 0;
    let mut above: Vec<i64> = (0..row)
        .map(|_| {
            level += (random.normal() * 9.0) as i64;
            level
        })
        .collect();
    let mut bytes = Vec::new();
    for at in 0..row * rows {
        above[at % row] += random.normal().round() as i64;
        for channel in 0..channels as i64 {
            bytes.extend(put(field, above[at % row] + 40 * channel));
        }
    }
    bytes
}

/// A curve so smooth that only its `order`th differences are small.
pub fn curve(len: usize, order: usize) -> Vec<u8> {
    let mut sums = vec![0_i32; order];
    generate(len, |random, _| {
        let step = random.below(5) as i32 - 2;
        let add = |step, sum: &mut i32| {
            *sum = sum.wrapping_add(step);
            *sum
        };
        sums.iter_mut().fold(step, add).to_le_bytes()
    })
}

/// Samples that are in turn quiet and loud.
pub fn bursts(len: usize) -> Vec<u8> {
    let mut level = 0_i16;
    generate(len, |random, index| {
        let loudness = [0.6, 30.0][Random(index as u64 / 64).below(2)];
        level = level.wrapping_add((random.normal() * loudness) as i16);
        level.to_be_bytes()
    })
}

/// A walk over `values` unrelated numbers of 8 bytes.
pub fn identifiers(len: usize, values: usize) -> Vec<u8> {
    generate(len, |random, _| {
        (Random(random.skewed(values) as u64).next() >> 1).to_le_bytes()
    })
}

/// Floats with two decimals, among which is every kind of float that has none.
pub fn prices(len: usize, width: usize) -> Vec<u8> {
    let odd = [
        f64::NAN,
        -f64::from_bits(0x7FF4_0000_2000_0001),
        -0.0,
        5e-324,
        1e-42,
        f64::INFINITY,
        1e30,
        0.123_456,
    ];
    let mut cents = 500_000;
    generate(len, |random, index| {
        cents += random.below(40) as i64 - 10;
        let price = if index % 97 == 50 {
            odd[index / 97 % odd.len()]
        } else {
            cents as f64 / 100.0
        };
        match width {
            4 => (price as f32).to_le_bytes().to_vec(),
            _ => price.to_le_bytes().to_vec(),
        }
    })
}

/// A safetensors file of bf16 tensors, each with its name and length. A tensor's numbers depend on
/// the last component of its name, and `drift` moves each by up to that many steps.
pub fn tensors(list: &[(&str, usize)], drift: usize) -> Vec<u8> {
    let (mut entries, mut data, mut moves) = (Vec::new(), Vec::new(), Random(5));
    for &(name, len) in list {
        let offsets = [data.len(), data.len() + 2 * len];
        entries.push(format!(
            r#""{name}":{{"dtype":"BF16","shape":[{len}],"data_offsets":{offsets:?}}}"#
        ));
        let mut random =
            Random(crc32fast::hash(name.rsplit('.').next().unwrap().as_bytes()).into());
        for _ in 0..len {
            let weight = (((random.normal() * 0.05) as f32).to_bits() >> 16) as usize;
            data.extend(((weight + moves.below(drift + 1)) as u16).to_le_bytes());
        }
    }
    let header = format!("{{{}}}", entries.join(","));
    [
        &(header.len() as u64).to_le_bytes(),
        header.as_bytes(),
        &data,
    ]
    .concat()
}

/// Two resonances that are driven by noise, in channels that share most of it.
pub fn sound(field: Field, channels: usize, frames: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut state, mut bytes) = (Random(seed), [[0.0; 2]; 2], Vec::new());
    for _ in 0..frames {
        let mut level = random.normal() * 8.0;
        for (state, [near, far]) in state.iter_mut().zip([[1.9, -0.93], [0.7, -0.8]]) {
            level += near * state[0] + far * state[1];
            *state = [level, state[0]];
        }
        for channel in 0..channels {
            let own = level * (1.0 - 0.3 * channel as f64) + random.normal();
            bytes.extend(put(field, own.round() as i64));
        }
    }
    bytes
}

/// Planes of one rough landscape, each a little changed, with `gap` other numbers after each.
pub fn volume(field: Field, [planes, rows, row]: [usize; 3], gap: usize, seed: u64) -> Vec<u8> {
    let (mut random, mut land, mut bytes) = (Random(seed), vec![0.0; rows * row], Vec::new());
    for at in row + 1..land.len() {
        land[at] = 0.49 * (land[at - 1] + land[at - row]) + random.normal() * 9.0;
    }
    for _ in 0..planes {
        for height in &mut land {
            *height += random.normal();
            bytes.extend(put(field, 9000 + *height as i64));
        }
        bytes.extend(put(field, 1).repeat(gap));
    }
    bytes
}
