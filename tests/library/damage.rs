//! Damaged input gives an error or the right bytes, and never anything else.

use std::io::{Cursor, Write};

use huff::{Coder, Damage, Encoder, Error, Kernel, Options};

use crate::frozen::{self, Frozen};
use crate::{against, reference, samples};

/// Every frozen file, each with its base.
fn files() -> Vec<(Frozen, Vec<u8>)> {
    let read = |name: &str| {
        std::fs::read(format!(
            "{}/tests/frozen/{name}",
            env!("CARGO_MANIFEST_DIR")
        ))
        .unwrap()
    };
    let mut files: Vec<_> = frozen::all()
        .into_iter()
        .map(|frozen| (frozen, Vec::new()))
        .collect();
    for name in ["with-base/tensors", "with-base/grid"] {
        let [file, original, base] =
            ["huf", "bin", "base"].map(|kind| read(&format!("{name}.{kind}")));
        files.push((
            Frozen {
                name: name.into(),
                file,
                original,
            },
            base,
        ));
    }
    let (file, original) = (huff::compress(b"abracadabra"), b"abracadabra".to_vec());
    let index = read("with-index/zeros.huf");
    let file = [
        &file[..file.len() - 9],
        &index[305..index.len() - 9],
        &file[file.len() - 9..],
    ]
    .concat();
    files.push((
        Frozen {
            name: "note".into(),
            file,
            original,
        },
        Vec::new(),
    ));
    files
}

#[test]
fn the_files_that_are_damaged_here_have_every_feature() {
    let mut missing = frozen::features();
    missing.extend(["model 7", "note"].map(String::from));
    for (Frozen { file, .. }, base) in files() {
        missing = &missing - &reference::decode_against(&file, &base).unwrap().features;
    }
    assert!(missing.is_empty(), "{missing:?}");
}

#[test]
fn every_cut_is_an_error_that_names_the_offset() {
    for (
        Frozen {
            name,
            file,
            original,
        },
        base,
    ) in files()
    {
        let (mut coder, mut out) = (Coder::new(&against(&base)), Vec::new());
        for len in 1..file.len() {
            match coder.decompress(&file[..len], usize::MAX, &mut out) {
                Err(Error::Truncated { offset, .. }) => assert_eq!(offset, len as u64, "{name}"),
                Ok(()) if name == "frames" => {
                    assert!(
                        reference::decode(&file[..len]).is_some(),
                        "cut between frames"
                    )
                }
                other => panic!("{name} cut to {len}: {other:?}"),
            }
            assert!(original.starts_with(&out), "{name} cut to {len}");
        }
    }
}

#[test]
fn every_flipped_bit_is_an_error_or_harmless() {
    let mut out = Vec::new();
    for (
        Frozen {
            name,
            mut file,
            original,
        },
        base,
    ) in files()
    {
        let mut coders: Vec<Coder> = Kernel::available()
            .map(|kernel| Coder::new(&against(&base).kernel(kernel)))
            .collect();
        // Of a long original: every bit of the first settings, and some hundreds of the others.
        let (is_short, bits) = (original.len() < 8000, 8 * file.len());
        for bit in
            (0..bits).filter(|bit| is_short || *bit < 8 * 80 || bit % ((bits / 700) | 1) == 0)
        {
            file[bit / 8] ^= 1 << (bit % 8);
            let mut verdicts = Vec::new();
            for coder in &mut coders {
                verdicts.push(coder.decompress(&file, usize::MAX, &mut out).is_ok());
                assert!(
                    if verdicts[0] {
                        out == original
                    } else {
                        original.starts_with(&out)
                    },
                    "{name}, bit {bit}"
                );
            }
            // The reference is too slow to ask each time.
            if original.len() < 200_000
                && (verdicts[0] || bit % if is_short { 29 } else { 199 } == 0)
            {
                verdicts.push(reference::decode_against(&file, &base).is_some());
            }
            assert!(
                verdicts.iter().all(|&verdict| verdict == verdicts[0]),
                "{name}, bit {bit}: {verdicts:?}"
            );
            file[bit / 8] ^= 1 << (bit % 8);
        }
    }
}

/// The start, three blocks and the end marker of a frame. The first two blocks hold the same bytes.
fn pieces() -> Vec<Vec<u8>> {
    let mut encoder = Encoder::new(Vec::new());
    for block in [samples::text(500), samples::text(500), samples::dna(500)] {
        encoder
            .write_all(&block)
            .and_then(|()| encoder.flush())
            .unwrap();
    }
    let file = encoder.finish().unwrap();
    let mut rest = &file[..];
    let mut pieces = vec![rest.split_off(..5).unwrap().to_vec()];
    while rest[0] != 0xFF {
        let body_len = (u32::from_le_bytes([rest[3], rest[4], rest[5], 0]) >> 4) as usize + 1;
        pieces.push(rest.split_off(..10 + body_len).unwrap().to_vec());
    }
    pieces.push(rest.to_vec());
    pieces
}

#[test]
fn dropped_repeated_and_swapped_blocks_are_errors() {
    let pieces = pieces();
    let decode = |order: &[usize]| {
        huff::decompress(
            &order
                .iter()
                .flat_map(|&at| pieces[at].clone())
                .collect::<Vec<u8>>(),
            9999,
        )
    };
    assert_eq!(decode(&[0, 1, 2, 3, 4]).unwrap().len(), 1500);
    for order in [
        &[0, 2, 3, 4][..],
        &[0, 1, 3, 4],
        &[0, 1, 1, 3, 4],
        &[0, 2, 1, 3, 4],
        &[0, 1, 3, 2, 4],
        &[0, 1, 2, 3, 3, 4],
    ] {
        assert!(
            matches!(
                decode(order),
                Err(Error::Damaged {
                    cause: Damage::Checksum { .. },
                    ..
                })
            ),
            "{order:?}"
        );
    }
    assert!(matches!(
        decode(&[0, 1, 2, 4]),
        Err(Error::Damaged {
            cause: Damage::TotalLength { .. },
            ..
        })
    ));
}

#[test]
fn a_range_decodes_only_the_blocks_that_it_touches() {
    let mut pieces = pieces();
    pieces[1][20] ^= 1;
    pieces[3][20] ^= 1;
    let range = |start, length| {
        let mut out = Vec::new();
        Options::new()
            .decompress_range(Cursor::new(pieces.concat()), &mut out, start, Some(length))
            .map(|()| out)
    };
    assert_eq!(range(500, 500).unwrap(), samples::text(500));
    assert!(matches!(
        range(499, 2),
        Err(Error::Damaged { offset: 5, .. })
    ));
    assert!(matches!(range(999, 2), Err(Error::Damaged { .. })));
}

#[test]
fn a_frame_that_is_cut_where_another_starts_is_named() {
    let pieces = pieces();
    let error =
        huff::decompress(&[pieces[..2].concat(), pieces.concat()].concat(), 9999).unwrap_err();
    assert!(
        matches!(
            error,
            Error::Damaged {
                cause: Damage::Unfinished,
                ..
            }
        ),
        "{error}"
    );
}
