//! Short reads at random places of a large file, beside the decoding of one of its blocks.

use std::fs::File;
use std::io::{self, BufRead, Read, Seek, SeekFrom, Write};
use std::time::Instant;

use anyhow::{Result, ensure};
use huff::{Decoder, Encoder};

use crate::inputs::Input;
use crate::samples::Random;

const LEN: usize = 1_000_000_000;
const BLOCK: usize = 1 << 20;
const READS: usize = 1000;
const READ: usize = 4 << 10;

/// The file is the inputs, joined and repeated. It lies in the page cache.
pub fn measure(inputs: &[Input], rounds: u32) -> Result<()> {
    let once: Vec<u8> = inputs
        .iter()
        .flat_map(|(_, bytes)| bytes)
        .copied()
        .collect();
    let mut encoder = Encoder::new(tempfile::tempfile()?);
    for start in (0..LEN).step_by(once.len()) {
        encoder.write_all(&once[..once.len().min(LEN - start)])?;
    }
    let file = encoder.finish()?;

    let (mut block, mut read) = (f64::MAX, f64::MAX);
    for round in 0..rounds {
        block = block.min(seconds_per_block(&file)?);
        read = read.min(seconds_per_read(&file, &once, Random(round.into()))?);
    }
    println!("\n| in a file of 1 GB | µs | × one block |\n|---|--:|--:|");
    println!(
        "| one block, decoded in order | {:.0} | 1.00 |",
        1e6 * block
    );
    let ratio = read / block;
    println!(
        "| one of {READS} random reads of 4 KiB | {:.0} | {ratio:.2} |",
        1e6 * read
    );
    Ok(())
}

fn from_start(mut file: &File) -> io::Result<Decoder<&File>> {
    file.rewind().map(|()| Decoder::new(file))
}

fn seconds_per_block(file: &File) -> Result<f64> {
    let (mut decoder, start, mut done) = (from_start(file)?, Instant::now(), 0);
    while let len @ 1.. = decoder.fill_buf()?.len() {
        decoder.consume(len);
        done += len;
    }
    ensure!(done == LEN, "the round trip changed the length");
    Ok(start.elapsed().as_secs_f64() * BLOCK as f64 / LEN as f64)
}

/// With a new decoder, so that the making of its index is included.
fn seconds_per_read(file: &File, once: &[u8], mut random: Random) -> Result<f64> {
    let (mut decoder, mut bytes, mut spent) = (from_start(file)?, [0; READ], 0.0);
    for _ in 0..READS {
        let (at, start) = (random.below(LEN - READ), Instant::now());
        decoder.seek(SeekFrom::Start(at as u64))?;
        decoder.read_exact(&mut bytes)?;
        spent += start.elapsed().as_secs_f64();
        let expected = once[at % once.len()..].iter().chain(once.iter().cycle());
        ensure!(bytes.iter().eq(expected.take(READ)), "wrong bytes at {at}");
    }
    Ok(spent / READS as f64)
}
