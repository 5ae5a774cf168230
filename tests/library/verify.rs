//! What is written reads back: a block that fails is written again, and the tables that 1.3.0 wrote wrongly open.

use std::io::{self, Cursor, Read, Seek, SeekFrom};

use huff::inspect::Model;
use huff::{Decoder, Options, Warning};

use crate::plans::blocks_of;
use crate::salvage::salvage;
use crate::{MIB, compress_with, frozen, listening, samples, tables};

#[test]
fn a_block_that_fails_is_written_again_with_a_warning() {
    let original = [
        tables::csv(&tables::cells(30_000, 1))[..MIB].to_vec(),
        samples::noise(999),
    ]
    .concat();
    let (options, warnings) = listening(Options::new().verify(true));
    assert!(compress_with(&options, &original) == huff::compress(&original));
    assert_eq!(warnings.try_iter().count(), 0);
    for options in [options.clone(), options.verify(false).best(true)] {
        let file = options
            .faulty(true)
            .compress_scoped(&original[..], Vec::new())
            .unwrap();
        assert!(huff::decompress(&file, usize::MAX).unwrap() == original);
        let models: Vec<Model> = blocks_of(&file)
            .into_iter()
            .map(|(model, _)| model)
            .collect();
        assert_eq!(models, [Model::Plain, Model::Stored]);
        let is_rewritten = |warning: &Warning| {
            matches!(
                warning,
                Warning::Rewritten {
                    position: 0 | 0x10_0000,
                    ..
                }
            )
        };
        assert_eq!(warnings.try_iter().filter(is_rewritten).count(), 2);
    }
}

#[test]
fn every_reader_opens_the_long_quoted_cells_of_1_3() {
    let files: Vec<_> = frozen::all()
        .into_iter()
        .filter(|frozen| frozen.name.starts_with("table-long-quote"))
        .collect();
    assert!(!files.is_empty());
    for frozen::Frozen { file, original, .. } in files {
        let (options, warnings) = listening(Options::new());
        assert!(options.decompress_scoped(&file[..], Vec::new()).unwrap() == original);
        assert!(matches!(
            warnings.try_recv(),
            Ok(Warning::Repaired { offset: 5, .. })
        ));

        let (mut decoder, mut rest) = (Decoder::new(Cursor::new(&file)), Vec::new());
        decoder
            .seek(SeekFrom::Start(9999))
            .and_then(|_| decoder.read_to_end(&mut rest))
            .unwrap();
        let range = options.decompress_range_scoped(Cursor::new(&file), Vec::new(), 9999, None);
        assert!(rest == original[9999..] && range.unwrap() == rest);
        assert!(salvage(&file) == (original.clone(), vec![]));
        assert!(salvage(&file[3..]).0 == original);

        // What is written today needs no second reading.
        warnings.try_iter().for_each(drop);
        let again = huff::compress(&original);
        options.decompress_scoped(&again[..], io::sink()).unwrap();
        assert!(blocks_of(&again)[0].0 == Model::Table && warnings.try_recv().is_err());
    }
}
