//! Opening a base, which may itself be compressed.

use std::io::{Read, Seek};
use std::sync::Arc;

use super::MAGIC;
use super::decoder::Decoder;
use super::inspector::Inspector;
use crate::base::{Base, Contents, Paged};
use crate::error::Error;
use crate::options::Options;
use crate::warning::{Listener, Warning};

impl Base {
    /// Takes all of `file`, wherever its cursor stands. It must not change while it is in use.
    ///
    /// A huff file that needs no base stands for its original, so either serves to decompress. What was compressed
    /// against that file's own bytes opens too.
    ///
    /// # Errors
    /// If it cannot seek or be read.
    pub fn new(file: impl Read + Seek + Send + 'static) -> Result<Self, Error> {
        let (own, mut start) = (Contents::new(file)?, Vec::new());
        own.reader()
            .take(MAGIC.len() as u64)
            .read_to_end(&mut start)
            .map_err(Error::BaseRead)?;
        let original =
            match (start == MAGIC).then(|| Contents::new(Paged::new(Decoder::new(own.reader())))) {
                Some(Err(Error::BaseDamaged(damage))) => Some(Err(damage)),
                other => other.transpose()?.map(Ok),
            };
        Ok(Self::of(own, original, None))
    }

    /// What to compress against: the original of a huff file that can be decompressed alone, and otherwise the file's
    /// own bytes.
    pub(super) fn for_compressing(&self, listener: &Listener) -> Result<Contents, Error> {
        let obstacle = match &self.0.original {
            None => return Ok(self.0.own.clone()),
            Some(Err(damage)) => damage,
            Some(Ok(original)) => match self.obstacle()? {
                Some(obstacle) => obstacle,
                None => return Ok(original.clone()),
            },
        };
        listener.tell(Warning::BaseTakenAsIs(Arc::clone(obstacle)));
        Ok(self.0.own.clone())
    }

    /// Reads the header of every block, once, since any of them may need a base of its own.
    fn obstacle(&self) -> Result<&Option<Arc<Error>>, Error> {
        if let Some(known) = self.0.obstacle.get() {
            return Ok(known);
        }
        let (mut blocks, mut obstacle) =
            (Inspector::new(self.0.own.reader(), &Options::new()), None);
        while obstacle.is_none() {
            obstacle = match blocks.next() {
                None => break,
                Some(Ok(_)) => blocks
                    .base_len()
                    .map(|needed| Error::BaseMissing { needed }),
                Some(Err(Error::Read(error))) => return Err(Error::BaseRead(error)),
                Some(Err(damage)) => Some(damage),
            };
        }
        Ok(self.0.obstacle.get_or_init(|| obstacle.map(Arc::new)))
    }
}
