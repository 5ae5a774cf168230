//! What an operand names.

use std::fmt;
use std::fs::{self, Metadata};
use std::io;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, bail, ensure};
use huff::draft::directory_of;

use crate::cli::{messages, os};

pub const EXTENSION: &str = "huf";

/// More links in a row than any system follows.
const MAX_LINKS: usize = 64;

#[derive(Clone, PartialEq, Eq)]
pub enum Place {
    Stdin,
    Stdout,
    Path(PathBuf),
}

impl Place {
    /// A pattern counts only if it matches one file.
    pub fn input(operand: &Path) -> Self {
        match &os::expand(operand)[..] {
            _ if operand.as_os_str() == "-" => Self::Stdin,
            [only] => Self::Path(only.clone()),
            _ => Self::Path(operand.into()),
        }
    }

    pub fn output(operand: &Path) -> Self {
        if operand.as_os_str() == "-" {
            Self::Stdout
        } else {
            Self::Path(operand.into())
        }
    }

    /// The inputs that these operands name; without any, stdin.
    pub fn inputs(operands: &[PathBuf]) -> Vec<Self> {
        if operands.is_empty() {
            vec![Self::Stdin]
        } else {
            operands
                .iter()
                .flat_map(|operand| os::expand(operand))
                .map(|path| Self::input(&path))
                .collect()
        }
    }

    pub fn path(&self) -> Option<&Path> {
        match self {
            Self::Path(path) => Some(path),
            Self::Stdin | Self::Stdout => None,
        }
    }

    /// Whether its name is that of a compressed file.
    pub fn has_extension(&self) -> bool {
        self.path().and_then(Path::extension) == Some(EXTENSION.as_ref())
    }

    /// Follows links. Unlike opening, this never waits for the other end of a FIFO.
    pub fn metadata(&self) -> io::Result<Metadata> {
        match self {
            Self::Stdin => os::stdin()?.metadata(),
            Self::Stdout => os::stdout()?.metadata(),
            Self::Path(path) => fs::metadata(path),
        }
    }

    /// Fails for a missing file or a directory, without opening it.
    pub fn check_readable(&self) -> Result<()> {
        let Self::Path(path) = self else {
            return Ok(());
        };
        self.check_not_directory(
            &fs::metadata(path).with_context(|| format!("{self}: cannot open"))?,
        )
    }

    pub(super) fn check_not_directory(&self, metadata: &Metadata) -> Result<()> {
        match self {
            _ if !metadata.is_dir() => Ok(()),
            Self::Path(_) => {
                bail!(
                    "{self} is a directory; use -r for each file in it, or: tar -I huff -cf archive.tar.huf {self}"
                )
            }
            _ => bail!("{self} is a directory; to compress it, use tar -I huff"),
        }
    }

    /// Fails if writing to `output` would change what is read from here.
    pub fn check_differs_from(&self, output: &Self) -> Result<()> {
        ensure!(
            !self.is_same_file(output),
            "{self} and {output} are the same file; name another output"
        );
        Ok(())
    }

    pub fn is_same_file(&self, other: &Self) -> bool {
        let (Ok(ours), Ok(theirs)) = (self.metadata(), other.metadata()) else {
            return false;
        };
        os::is_same_file([&ours, &theirs], || Ok([self.open()?, other.open()?]))
    }

    fn open(&self) -> io::Result<fs::File> {
        match self {
            Self::Stdin => os::stdin(),
            Self::Stdout => os::stdout(),
            Self::Path(path) => fs::File::open(path),
        }
    }
}

impl fmt::Display for Place {
    fn fmt(&self, formatter: &mut fmt::Formatter<'_>) -> fmt::Result {
        match self {
            Self::Stdin => formatter.write_str("stdin"),
            Self::Stdout => formatter.write_str("stdout"),
            Self::Path(path) => formatter.write_str(&messages::printable(&path.to_string_lossy())),
        }
    }
}

/// Whether anything that is known about a file differs between two looks at it.
pub fn has_changed(before: &Metadata, now: &Metadata) -> bool {
    let state = |file: &Metadata| {
        let times = (file.modified().ok(), os::changed(file));
        (file.len(), os::identity(file), times)
    };
    state(before) != state(now)
}

/// The name that `path` leads to, which need not exist. `None` if it leads to an open descriptor
/// instead, as `/dev/stdout` does.
pub fn follow_links(path: &Path) -> Option<PathBuf> {
    let mut path: PathBuf = path.into();
    for _ in 0..MAX_LINKS {
        if os::lists_descriptors(directory_of(&path)) {
            return None;
        }
        let Ok(target) = fs::read_link(&path) else {
            break;
        };
        path = directory_of(&path).join(target);
    }
    Some(path)
}
