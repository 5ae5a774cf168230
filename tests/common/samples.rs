//! Seeded data of the kinds that huff meets, for the tests and the benchmark.

#![allow(dead_code)] // Each user takes its own few.

/// SplitMix64, by Steele, Lea and Flood. Unlike a crate's generator, its output can never change.
pub struct Random(pub u64);

impl Random {
    pub fn next(&mut self) -> u64 {
        self.0 = self.0.wrapping_add(0x9E37_79B9_7F4A_7C15);
        let mixed = (self.0 ^ self.0 >> 30).wrapping_mul(0xBF58_476D_1CE4_E5B9);
        let mixed = (mixed ^ mixed >> 27).wrapping_mul(0x94D0_49BB_1331_11EB);
        mixed ^ mixed >> 31
    }

    pub fn below(&mut self, bound: usize) -> usize {
        (self.next() % bound as u64) as usize
    }

    /// Below `bound`, and more often small.
    pub fn skewed(&mut self, bound: usize) -> usize {
        let top = self.below(bound) + 1;
        let top = self.below(top) + 1;
        self.below(top)
    }

    /// Roughly normal, with mean 0 and deviation 1.
    pub fn normal(&mut self) -> f64 {
        ((0..3)
            .map(|_| self.next() as f64 / u64::MAX as f64)
            .sum::<f64>()
            - 1.5)
            * 2.0
    }

    pub fn shuffle(&mut self, bytes: &mut [u8]) {
        (1..bytes.len()).for_each(|at| bytes.swap(at, self.below(at + 1)));
    }
}

/// `len` bytes of whatever `next` makes, given a generator and a running index.
pub fn generate<B: IntoIterator<Item = u8>>(
    len: usize,
    mut next: impl FnMut(&mut Random, usize) -> B,
) -> Vec<u8> {
    let mut random = Random(1);
    (0..)
        .flat_map(|index| next(&mut random, index))
        .take(len)
        .collect()
}

pub fn noise(len: usize) -> Vec<u8> {
    generate(len, |random, _| random.next().to_le_bytes())
}

/// Words from a made-up vocabulary, in which each letter depends on the two before it.
pub fn text(len: usize) -> Vec<u8> {
    const LETTERS: &[u8] = b"etaoinshrdlcumwfgypbvkjxqzTAISWHB0123456789";
    let mut random = Random(2);
    let mut word = |_| {
        let mut word = vec![LETTERS[random.skewed(LETTERS.len())]];
        for at in 0..1 + random.below(7) {
            let earlier = u64::from(word[at]) << 8 | u64::from(word[at.saturating_sub(1)]);
            word.push(LETTERS[Random(earlier << 8 | random.skewed(8) as u64).skewed(30)]);
        }
        word.push(b"       ,.\n"[random.below(10)]);
        word
    };
    let words: Vec<Vec<u8>> = (0..2000).map(&mut word).collect();
    generate(len, |random, _| words[random.skewed(words.len())].clone())
}

/// All 256 values, with very different frequencies.
pub fn skewed(len: usize) -> Vec<u8> {
    generate(len, |random, _| {
        [(random.skewed(256) as u8).wrapping_mul(37)]
    })
}

pub fn dna(len: usize) -> Vec<u8> {
    generate(len, |random, index| {
        [if index % 61 == 60 {
            b'\n'
        } else {
            b"AACGTT"[random.below(6)]
        }]
    })
}

/// Zeros, but for one random byte in `one_in`.
pub fn sparse(len: usize, one_in: usize) -> Vec<u8> {
    generate(len, |random, _| {
        [if random.below(one_in) == 0 {
            random.next() as u8
        } else {
            0
        }]
    })
}

/// Each value `i` exactly `counts[i]` times, shuffled.
pub fn with_counts(counts: impl IntoIterator<Item = usize>) -> Vec<u8> {
    let runs = counts
        .into_iter()
        .enumerate()
        .map(|(value, count)| std::iter::repeat_n(value as u8, count));
    let mut bytes: Vec<u8> = runs.flatten().collect();
    Random(3).shuffle(&mut bytes);
    bytes
}

/// The counts that give the deepest tree for their sum.
pub fn fibonacci(values: usize) -> impl Iterator<Item = usize> {
    std::iter::successors(Some((1, 1)), |&(a, b)| Some((b, a + b)))
        .map(|(a, _)| a)
        .take(values)
}

pub fn bf16(len: usize) -> Vec<u8> {
    generate(len, |random, _| {
        ((((random.normal() * 0.05) as f32).to_bits() >> 16) as u16).to_le_bytes()
    })
}

pub fn f32s(len: usize) -> Vec<u8> {
    generate(len, |random, _| {
        ((random.normal() * 0.05) as f32).to_le_bytes()
    })
}

pub fn f64s(len: usize) -> Vec<u8> {
    generate(len, |random, _| (random.normal() * 0.05).to_le_bytes())
}

/// Integers of `width` bytes that rise by less than 16 at a step.
pub fn rising(len: usize, width: usize) -> Vec<u8> {
    let mut value: u64 = 1_700_000_000_000;
    generate(len, |random, _| {
        value += random.below(16) as u64;
        value.to_le_bytes().into_iter().take(width)
    })
}

/// Interleaved channels of samples of `width` bytes, each on a random walk of its own.
pub fn waves(len: usize, width: usize, channels: usize) -> Vec<u8> {
    let mut levels: Vec<i64> = (0..channels as u64)
        .map(|channel| Random(channel).next() as i64 >> 8)
        .collect();
    generate(len, |random, index| {
        levels[index % channels] += (random.normal() * 20.0) as i64;
        levels[index % channels]
            .to_le_bytes()
            .into_iter()
            .take(width)
    })
}

/// Lines of a log, which repeat most of their bytes.
pub fn log(len: usize) -> Vec<u8> {
    const PAGES: [&str; 4] = [
        "index.html",
        "images/logo.png",
        "api/v2/readings?station=",
        "favicon.ico",
    ];
    generate(len, |random, index| {
        let (page, status) = (PAGES[random.skewed(4)], [200, 304, 404][random.skewed(3)]);
        format!(
            "day 12, second {} GET /{page}{} status={status}\n",
            index / 3,
            random.skewed(900)
        )
        .into_bytes()
    })
}

/// Elements of `width` bytes in phrases that recur, as the tokens of a text do.
pub fn phrases(len: usize, width: usize) -> Vec<u8> {
    generate(len, |random, _| {
        let mut phrase = Random(if random.below(3) == 0 {
            random.next()
        } else {
            random.skewed(len / 200 + 1) as u64
        });
        let words = (0..2 + phrase.below(20))
            .map(|_| phrase.skewed(3000) as u64 * 7)
            .collect::<Vec<_>>();
        words
            .into_iter()
            .flat_map(move |word| word.to_le_bytes().into_iter().take(width))
    })
}
