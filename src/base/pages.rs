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
    /// Notes a visit, and keeps the page if it has had many.
    fn visit(&mut self, page: u64) -> io::Result<()> {
        if self.page.replace(page) == Some(page) {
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
            // Pages come round in turn, so the oldest is the next to be wanted, and the newest goes.
            self.kept.truncate(MOST_PAGES - 1);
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
