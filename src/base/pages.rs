//! Keeping the pages of a compressed base that are wanted again and again, as when its members lie in another order.

use std::collections::HashMap;
use std::io::{self, Read, Seek, SeekFrom};

const PAGE: u64 = 1 << 20;
const MOST_PAGES: usize = 24;
/// A base that is read in order still returns to a page a few times, since threads share it.
const VISITS: u8 = 4;
/// The visits are forgotten beyond this many pages, so that memory stays flat.
const MOST_COUNTED: usize = 1 << 16;

/// A file in which going to another page takes long.
pub struct Paged<R> {
    file: R,
    offset: u64,
    /// The page that the file is in, and how often it has gone to each.
    page: Option<u64>,
    visits: HashMap<u64, u8>,
    kept: Vec<(u64, Vec<u8>)>,
}

impl<R> Paged<R> {
    pub fn new(file: R) -> Self {
        Self {
            file,
            offset: 0,
            page: None,
            visits: HashMap::new(),
            kept: Vec::new(),
        }
    }
}

impl<R: Read + Seek> Paged<R> {
    /// Notes a visit, and keeps the page if it has had many and there is room.
    fn visit(&mut self, page: u64) -> io::Result<()> {
        // Pages come round in turn, so one that replaced another would be gone before it was wanted again.
        if self.kept.len() == MOST_PAGES || self.page.replace(page) == Some(page) {
            return Ok(());
        }
        if self.visits.len() == MOST_COUNTED {
            self.visits.clear();
        }
        let visits = self.visits.entry(page).or_default();
        *visits = visits.saturating_add(1);
        if *visits >= VISITS {
            let mut bytes = Vec::with_capacity(PAGE as usize);
            self.file.seek(SeekFrom::Start(page * PAGE))?;
            (&mut self.file).take(PAGE).read_to_end(&mut bytes)?;
            self.kept.push((page, bytes));
        }
        Ok(())
    }
}

impl<R: Read + Seek> Read for Paged<R> {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let (page, start) = (self.offset / PAGE, (self.offset % PAGE) as usize);
        if self.kept.iter().all(|(other, _)| *other != page) {
            self.visit(page)?;
        }
        let len = match self.kept.iter().find(|(other, _)| *other == page) {
            Some((_, bytes)) => bytes.get(start..).unwrap_or_default().read(buffer)?,
            None => {
                self.file.seek(SeekFrom::Start(self.offset))?;
                self.file.read(buffer)?
            }
        };
        self.offset += len as u64;
        Ok(len)
    }
}

impl<R: Seek> Seek for Paged<R> {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.offset = match to {
            SeekFrom::End(_) => self.file.seek(to)?,
            _ => super::target_of(to, self.offset, 0)?,
        };
        Ok(self.offset)
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn pages_that_find_no_room_are_read_only_as_far_as_they_are_wanted() {
        let pages = MOST_PAGES as u64 + 3;
        let bytes: Vec<u8> = (0..pages * PAGE).map(|at| (at % 251) as u8).collect();
        let mut paged = Paged::new(io::Cursor::new(&bytes));
        for round in 0..2 * u64::from(VISITS) {
            for page in 0..pages {
                let (start, mut read) = (page * PAGE + round, [0; 9]);
                paged.seek(SeekFrom::Start(start)).unwrap();
                paged.read_exact(&mut read).unwrap();
                assert_eq!(read, bytes[start as usize..][..9]);
                assert!(page < MOST_PAGES as u64 || paged.file.position() == start + 9);
            }
        }
        assert_eq!(paged.kept.len(), MOST_PAGES);
    }
}
