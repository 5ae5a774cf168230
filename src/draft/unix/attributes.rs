//! A file's owner, mode, time, access control list and `user.` attributes. An output never gives
//! anyone more access than its model gave, and what the file system refuses stays as it is.

use std::ffi::OsString;
use std::fs::{File, Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;
use std::sync::Mutex;

use nix::errno::Errno;
use nix::sys::stat::{Mode, umask};
use xattr::FileExt;

use crate::draft::directory_of;

/// Where Linux keeps the list. In a file that has one, the mode's group bits are the list's mask.
const ACL: &str = "system.posix_acl_access";

/// The list that a directory gives its new files.
const DEFAULT_ACL: &str = "system.posix_acl_default";

/// Linux tells it. Elsewhere it can be read only by setting it, which other threads may notice.
fn current_umask() -> u32 {
    static SETTING: Mutex<()> = Mutex::new(());
    let status = std::fs::read_to_string("/proc/self/status").unwrap_or_default();
    let told = status
        .lines()
        .find_map(|line| u32::from_str_radix(line.strip_prefix("Umask:")?.trim(), 8).ok());
    told.unwrap_or_else(|| {
        let _alone = SETTING.lock();
        let mask = umask(Mode::S_IRWXG | Mode::S_IRWXO);
        umask(mask);
        #[allow(clippy::useless_conversion)] // A mode has 16 bits on some systems.
        u32::from(mask.bits())
    })
}

/// The mode that the shell's `>` gives a new file in `directory`. A default list takes the place of
/// the umask.
fn usual_mode(directory: &Path) -> u32 {
    /// The tags of the entries, from Linux's posix_acl.h. Each is followed by its permissions.
    const OWNER: u8 = 0x01;
    const GROUP: u8 = 0x04;
    const MASK: u8 = 0x10;
    const OTHERS: u8 = 0x20;
    const VERSION_LEN: usize = 4;

    0o666
        & match Acl::of(xattr::get_deref(directory, DEFAULT_ACL)) {
            Acl::Absent => !current_umask(),
            Acl::Unreadable => 0o600,
            Acl::Present(list) => {
                let entries = list
                    .get(VERSION_LEN..)
                    .unwrap_or_default()
                    .as_chunks::<8>()
                    .0;
                let of = |tag: u8| {
                    entries
                        .iter()
                        .find(|entry| entry[0] == tag)
                        .map(|entry| u32::from(entry[2]))
                };
                [of(OWNER), of(MASK).or(of(GROUP)), of(OTHERS)]
                    .into_iter()
                    .fold(0, |mode, bits| mode << 3 | bits.unwrap_or(0))
            }
        }
}

/// What a file passes on to one that is made of it.
pub struct Attributes {
    metadata: Metadata,
    mode: u32,
    acl: Acl,
    user: Vec<(OsString, Vec<u8>)>,
}

enum Acl {
    Absent,
    Present(Vec<u8>),
    Unreadable,
}

impl Acl {
    fn of(read: std::io::Result<Option<Vec<u8>>>) -> Self {
        match read {
            Ok(Some(list)) => Self::Present(list),
            Ok(None) => Self::Absent,
            Err(error) => match error.raw_os_error().map(Errno::from_raw) {
                None | Some(Errno::EOPNOTSUPP | Errno::ENOSYS) => Self::Absent,
                Some(_) => Self::Unreadable,
            },
        }
    }
}

impl Attributes {
    /// Those of an open file.
    pub fn of(file: &File, metadata: Metadata) -> Self {
        let names = file.list_xattr().into_iter().flatten();
        let user = names
            .filter(|name| name.as_encoded_bytes().starts_with(b"user."))
            .filter_map(|name| file.get_xattr(&name).ok()?.map(|value| (name, value)));
        Self {
            mode: metadata.mode(),
            metadata,
            user: user.collect(),
            acl: Acl::of(file.get_xattr(ACL)),
        }
    }

    pub(super) fn mode(&self) -> u32 {
        self.mode
    }

    /// Gives `file` all of them but the owner.
    pub fn copy_to(&self, file: &File) {
        if !self.user.is_empty() {
            // Setting them takes the permission to write.
            set_mode(file, 0o600);
        }
        for (name, value) in &self.user {
            _ = file.set_xattr(name, value);
        }
        _ = (self.metadata.modified()).and_then(|time| file.set_modified(time));
        self.grant(file);
    }

    /// Gives `file` the usual mode for its `path`. If it replaces a file, it gets no more than that one has, or exactly
    /// that if it `keeps` the mode. Returns that one's attributes.
    pub fn set_usual(
        file: &File,
        path: &Path,
        replaced: Option<Metadata>,
        keeps: bool,
    ) -> Option<Self> {
        let usual = usual_mode(directory_of(path));
        let Some(metadata) = replaced else {
            set_mode(file, usual);
            return None;
        };
        let replaced = Self {
            mode: metadata.mode() & if keeps { !0 } else { usual },
            metadata,
            acl: Acl::of(xattr::get(path, ACL)),
            user: Vec::new(),
        };
        replaced.grant(file);
        Some(replaced)
    }

    /// Gives `file` its owner. That comes last, since another's file may no longer be ours to change
    /// or to link.
    pub fn hand_over(&self, file: &File) {
        let user = self.metadata.uid();
        if file.metadata().is_ok_and(|now| now.uid() != user)
            && fchown(file, Some(user), None).is_ok()
        {
            // More of the mode is safe now.
            self.grant(file);
        }
    }

    /// Gives `file` this group and list, and as much of the mode as is then safe.
    fn grant(&self, file: &File) {
        let (user, group, mode) = (self.metadata.uid(), self.metadata.gid(), self.mode);
        _ = fchown(file, None, Some(group));
        let now = file.metadata().ok();
        let same = now.map_or((false, false), |now| {
            (now.uid() == user, now.gid() == group)
        });
        let has_same_list = match &self.acl {
            Acl::Present(list) => same.1 && file.set_xattr(ACL, list).is_ok(),
            // The directory may have given the file a list.
            Acl::Absent => {
                matches!(Acl::of(file.get_xattr(ACL)), Acl::Absent)
                    || file.remove_xattr(ACL).is_ok()
            }
            Acl::Unreadable => false,
        };
        // A list can deny as well as grant, so without it only the owner keeps access.
        let mode = if has_same_list { mode } else { mode & 0o700 };
        set_mode(file, safe_mode(mode, same));
    }
}

fn set_mode(file: &File, mode: u32) {
    _ = file.set_permissions(Permissions::from_mode(mode));
}

/// The most of `mode` that gives nobody more than they had, in a file whose user or group may
/// differ.
fn safe_mode(mode: u32, (same_user, same_group): (bool, bool)) -> u32 {
    let shared = mode >> 3 & mode & 0o7;
    match (same_user, same_group) {
        (true, true) => mode & 0o7777,
        (false, true) => mode & 0o777,
        (_, false) => mode & 0o700 | shared << 3 | shared,
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn another_owner_or_group_gains_nothing() {
        assert_eq!(safe_mode(0o104750, (true, true)), 0o4750);
        assert_eq!(safe_mode(0o104750, (false, true)), 0o750);
        assert_eq!(
            [0o640, 0o664, 0o604].map(|mode| safe_mode(mode, (true, false))),
            [0o600, 0o644, 0o600]
        );
    }
}
