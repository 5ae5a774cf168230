//! Coding into the caller's memory.

use huff::{Coder, Error, Level, Options};

use crate::{MIB, compress_with, samples};

#[test]
fn a_slice_of_the_exact_length_is_enough_and_a_shorter_one_is_an_error() {
    for input in [
        vec![],
        samples::text(900),
        samples::noise(MIB + 1),
        samples::bf16(MIB + 70_000),
    ] {
        for level in [Level::Default, Level::Best] {
            let options = Options::new().level(level);
            let (file, mut coder) = (compress_with(&options, &input), Coder::new(&options));
            for room in [file.len(), huff::compress_bound(input.len())] {
                let mut output = vec![0xAA; room];
                assert_eq!(
                    coder.compress_into(&input, &mut output).unwrap(),
                    file.len()
                );
                assert!(output.starts_with(&file));
            }
            let short = coder.compress_into(&input, &mut vec![0; file.len() - 1]);
            assert!(
                matches!(short, Err(Error::OutputTooShort { len, .. }) if len == file.len() - 1)
            );

            let mut output = vec![0xAA; huff::original_len(&file).unwrap() as usize];
            assert_eq!(
                coder.decompress_into(&file, &mut output).unwrap(),
                input.len()
            );
            assert!(output == input);
            if let Some((_, short)) = output.split_first_mut() {
                assert!(matches!(
                    coder.decompress_into(&file, short),
                    Err(Error::OutputTooShort { .. })
                ));
            }
        }
    }
}

#[test]
fn the_bound_is_reached_by_noise() {
    for len in [0, 1, MIB, MIB + 1] {
        assert_eq!(
            huff::compress(&samples::noise(len)).len(),
            huff::compress_bound(len)
        );
    }
}

#[test]
fn the_length_covers_every_frame_and_needs_them_whole() {
    let file = [
        huff::compress(b"abc"),
        vec![0; 9],
        huff::compress(&[7; 500]),
    ]
    .concat();
    assert_eq!(huff::original_len(&file).unwrap(), 503);
    assert!(matches!(
        huff::original_len(&file[..file.len() - 1]),
        Err(Error::Truncated { .. })
    ));
}

#[test]
fn no_more_than_the_limit_is_reserved() {
    let file = huff::compress(&vec![0; 33 * MIB]);
    assert_eq!(
        huff::decompress(&file, 33 * MIB).unwrap().capacity(),
        33 * MIB
    );
}
