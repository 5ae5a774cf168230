//! Recognising text, which is not searched: its lines of one length would pass for records.

use super::tuning::*;
use crate::kernel::WINDOW;
use crate::level::Effort;
use crate::sampling::probes;

/// Whether all of a block seems to be text.
pub fn fills(block: &[u8], effort: &Effort) -> bool {
    let all = || probes(block, TEXT_PROBES, WINDOW);
    // An archive pads its members with zeros. Bright pixels on a black background are not ASCII.
    let is_padding = |probe: &&[u8]| {
        let fits = |byte: &u8| *byte == 0 || byte.is_ascii_graphic() || byte.is_ascii_whitespace();
        probe.contains(&0) && probe.iter().all(fits)
    };
    // Plain text is spared the look for padding, which takes 3 % of the fast level's time on short blocks.
    is_in(all(), effort)
        || (all().filter(is_padding).count() <= PADDED.of(TEXT_PROBES)
            && is_in(all().filter(|probe| !is_padding(probe)), effort))
}

/// Whether these probes have spaces, line ends or lists of numbers, and no other control characters.
pub fn is_in<'a>(probes: impl IntoIterator<Item = &'a [u8]>, effort: &Effort) -> bool {
    // Without a model for text, a list whose numbers have one length is best taken as records.
    let takes_lists = effort.text_models > 0;
    let (mut with_breaks, mut seen) = (0, 0);
    for probe in probes {
        let (mut has_break, mut has_control) = (0, 0);
        for &byte in probe {
            let is_break = (byte == b' ') | (byte == b'\n') | (byte == b'\r') | (byte == b'\t');
            has_break |= u8::from(is_break);
            has_control |= u8::from((byte < b' ') & !is_break);
        }
        if has_control != 0 {
            return false;
        }
        (with_breaks, seen) = (
            with_breaks + usize::from(has_break != 0 || (takes_lists && is_list(probe))),
            seen + 1,
        );
    }
    with_breaks > WITH_BREAKS.of(seen)
}

/// Whether it is numbers between commas, as in JSON without spaces. Dark pixels with those values would have `/` too.
fn is_list(probe: &[u8]) -> bool {
    let fits = |byte: &u8| {
        matches!(
            byte,
            b'0'..=b'9' | b',' | b'.' | b'-' | b'+' | b'e' | b'E' | b'[' | b']'
        )
    };
    probe.iter().all(fits) && probe.contains(&b',')
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::Level;

    #[test]
    fn an_archive_of_text_is_text_but_pixels_on_black_are_not() {
        let is_text = |line: &[u8], zeros: usize| {
            let member = [line.repeat(3000 / line.len()), vec![0; zeros]].concat();
            fills(&member.repeat(250), Level::Default.effort())
        };
        assert!(is_text(b"    return total\n", 700));
        assert!(!is_text(b"    return total\n", 30_000));
        assert!(!is_text(&[0x20, 0x90, 0xC0, 0x00, 0x70], 700));
    }
}
