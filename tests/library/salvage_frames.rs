//! Salvage across frames, pieces and bases: what it says of a loss is true, and its work is bounded.

use huff::{Error, Options};

use crate::salvage::{blocks, edit, in_short_blocks, salvage};
use crate::samples::{self, Random};
use crate::{MIB, against, compress_with};

#[test]
fn in_a_file_of_many_frames_a_loss_is_right_or_called_unknown() {
    let mut random = Random(9);
    let lines: Vec<Vec<u8>> = (1000..1060)
        .map(|n| format!("reading {n} of the probe\n").into_bytes())
        .collect();
    let texts: Vec<Vec<u8>> = (0..40)
        .map(|_| samples::text(3000)[random.below(3000)..].to_vec())
        .collect();
    for (originals, most) in [(&lines, 99), (&lines, 9), (&texts, 9999), (&texts, 700)] {
        let file: Vec<u8> = originals
            .iter()
            .flat_map(|original| in_short_blocks(original, most))
            .collect();
        for _ in 0..600 {
            let ((range, bytes), mut damaged) =
                (edit(&mut random, 0..file.len(), 1500), file.clone());
            damaged.splice(range.clone(), bytes.iter().copied());
            if huff::decompress(&damaged, usize::MAX).is_ok() {
                continue;
            }
            let ((output, losses), mut expected) = (salvage(&damaged), originals.concat());
            if losses.iter().all(|(_, len)| len.is_some()) {
                for &(start, len) in &losses {
                    expected[start as usize..][..len.unwrap() as usize].fill(0);
                }
                assert!(
                    output == expected,
                    "{range:?} as {} bytes gave {losses:?}",
                    bytes.len()
                );
            }
        }
    }
}

#[test]
fn stray_bytes_after_a_frame_are_no_loss() {
    let (original, file) = (samples::text(500), huff::compress(&samples::text(500)));
    assert_eq!(
        salvage(&[&file[..], b"\n"].concat()),
        (original.clone(), vec![])
    );
    assert_eq!(
        salvage(&[&file[..], b"\r\n", &file].concat()),
        (original.repeat(2), vec![])
    );
    assert_eq!(
        salvage(&[&file[..], &file[..1]].concat()),
        (original, vec![(500, None)])
    );
}

#[test]
fn pieces_in_the_wrong_order_land_at_their_offsets_or_nowhere() {
    let original = samples::skewed(23 * MIB);
    let file = huff::compress(&original);
    let pieces: Vec<&[u8]> = file.chunks(file.len().div_ceil(11)).collect();
    let (output, losses) = salvage(
        &[0, 9, 10, 1, 2, 3, 4, 5, 6, 7, 8]
            .map(|index| pieces[index])
            .concat(),
    );
    let mut expected = original;
    for &(start, len) in &losses {
        expected[start as usize..][..len.unwrap_or(0) as usize].fill(0);
    }
    assert!(
        output == expected && output[..MIB] != [0; MIB] && output[22 * MIB..] != [0; MIB],
        "{losses:?}"
    );
}

#[test]
fn a_changed_byte_in_the_base_loses_its_block_alone() {
    let mut base = samples::noise(3 * MIB);
    let (mut expected, file) = (base.clone(), compress_with(&against(&base), &base));
    base[MIB + 9] ^= 1;
    let (mut output, mut losses) = (Vec::new(), Vec::new());
    against(&base)
        .salvage(&file[..], &mut output, |loss| {
            losses.push((loss.start, loss.len))
        })
        .unwrap();
    expected[MIB..2 * MIB].fill(0);
    assert!(output == expected && losses == [(MIB as u64, Some(MIB as u64))]);
    let wrong = against(&base[1..]).salvage(&file[..], Vec::new(), drop);
    assert!(matches!(wrong, Err(Error::BaseWrong { .. })));
}

/// The base is read once for each block that is decoded, which shows the work without a clock.
#[test]
fn blocks_that_are_decoded_and_dropped_are_paid_for() {
    use std::io::{self, Cursor, Read, Seek, SeekFrom};
    use std::sync::atomic::{AtomicUsize, Ordering};

    static READ: AtomicUsize = AtomicUsize::new(0);
    struct Counted(Cursor<Vec<u8>>);
    impl Read for Counted {
        fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
            self.0
                .read(buffer)
                .inspect(|&len| _ = READ.fetch_add(len, Ordering::Relaxed))
        }
    }
    impl Seek for Counted {
        fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
            self.0.seek(to)
        }
    }

    let base = samples::noise(MIB);
    let file = compress_with(&against(&base), &base);
    let block = &file[blocks(&file)[0].0.clone()];
    let options = Options::new().base(huff::Base::new(Counted(Cursor::new(base))).unwrap());
    let mut output = Vec::new();
    options
        .salvage(
            &[&file[..5], &block.repeat(500)].concat()[..],
            &mut output,
            drop,
        )
        .unwrap();
    assert!(output.len() == MIB && READ.load(Ordering::Relaxed) < 50 * MIB);
}

/// Checks that the losses are all proven right, or that one is called unknown. Returns which.
#[track_caller]
fn is_loss_known(damaged: &[u8], original: &[u8], story: &str) -> bool {
    let ((output, losses), mut expected) = (salvage(damaged), original.to_vec());
    let is_known = losses.iter().all(|(_, len)| len.is_some());
    if is_known {
        for &(start, len) in &losses {
            expected[start as usize..][..len.unwrap() as usize].fill(0);
        }
        assert!(output == expected, "{story} gave {losses:?}");
    }
    is_known
}

#[test]
fn a_hole_over_the_joint_of_two_frames_is_a_loss_of_unknown_length() {
    let text = samples::text(4_500_000);
    for first in [1_500_000, 500_000] {
        let frames = [&text[..first], &text[first..][..3_000_000]].map(huff::compress);
        let mut file = frames.concat();
        file[frames[0].len() - 256..][..512].fill(0);
        assert!(!is_loss_known(&file, &text[..first + 3_000_000], ""));
    }
}

#[test]
fn frames_and_holes_of_every_size() {
    const SECTOR: usize = 512;
    let mut random = Random(10);
    let kinds = [
        samples::skewed(4 * MIB),
        samples::noise(4 * MIB),
        samples::sparse(4 * MIB, 900),
    ];
    let mut known = 0;
    for _ in 0..25 {
        let (mut original, mut file, mut joints) = (Vec::new(), Vec::new(), Vec::new());
        for _ in 0..2 + random.below(3) {
            let len = [
                3 + random.skewed(4 * MIB - 9),
                1 + random.below(4 * MIB - 9),
            ][random.below(2)];
            let bytes = &kinds[random.below(3)][random.below(4 * MIB - len)..][..len];
            joints.push(file.len());
            original.extend(bytes);
            file.extend(crate::fast(bytes));
        }
        for _ in 0..12 {
            let len = [
                SECTOR,
                SECTOR + random.skewed(2 * MIB),
                random.below(2 * MIB),
            ][random.below(3)];
            let middle = [
                joints[1 + random.below(joints.len() - 1)],
                random.below(file.len()),
            ][random.below(3) / 2];
            let start = middle.saturating_sub(random.below(len + 1));
            let hole = start..file.len().min(start + len);
            let filling = match random.below(4) {
                0 => &[][..],
                1 => &kinds[1][..hole.len()],
                _ => &vec![0; hole.len()],
            };
            let damaged = [&file[..hole.start], filling, &file[hole.end..]].concat();
            let has_a_block = blocks(&file)
                .iter()
                .any(|(block, _)| block.end <= hole.start || block.start >= hole.end);
            // Zeros in place of whole frames are valid padding, which nothing can tell from a loss.
            if has_a_block && huff::decompress(&damaged, usize::MAX).is_err() {
                let story = format!(
                    "{hole:?} as {} bytes, with joints at {joints:?},",
                    filling.len()
                );
                known += usize::from(is_loss_known(&damaged, &original, &story));
            }
        }
    }
    assert!(known > 20, "a hole within one body has a known length");
}

#[test]
fn an_indexed_frame_survives_damage_to_its_index_and_its_end() {
    let mut original = vec![0; 17 * MIB];
    original
        .chunks_mut(MIB)
        .zip(1..)
        .for_each(|(block, value)| block[..99].fill(value));
    let (file, mut random) = (huff::compress(&original), Random(10));
    for bit in 8 * (file.len() - 8)..8 * file.len() {
        let mut damaged = file.clone();
        damaged[bit / 8] ^= 1 << (bit % 8);
        let (output, losses) = salvage(&damaged);
        assert!(
            output == original && losses.iter().all(|(_, len)| len.is_none()),
            "{bit}: {losses:?}"
        );
    }
    for _ in 0..60 {
        crate::salvage::check(&file, &original, &[edit(&mut random, 0..file.len(), 40)]);
    }
}

#[test]
fn damage_to_a_compressed_base_is_named_and_loses_its_block_alone() {
    let original = samples::skewed(3 * MIB);
    let (packed, file) = (
        huff::compress(&original),
        compress_with(&against(&original), &original),
    );
    let places = blocks(&packed);
    let changed = |at: usize| [&packed[..at], &[!packed[at]], &packed[at + 1..]].concat();
    let bases = [
        (0, changed(places[0].0.start + 999)),
        (1, changed(places[1].0.start + 999)),
        (1, changed(places[1].0.start)),
        (2, packed[..packed.len() - 99].to_vec()),
    ];
    for (lost, base) in bases {
        let error = against(&base)
            .decompress_scoped(&file[..], Vec::new())
            .unwrap_err();
        assert!(matches!(error, Error::BaseDamaged(_)), "{error}");
        let (mut output, mut expected) = (Vec::new(), original.clone());
        against(&base)
            .salvage(&file[..], &mut output, drop)
            .unwrap();
        expected[lost * MIB..][..MIB].fill(0);
        assert!(output == expected, "{lost}");
    }
}
