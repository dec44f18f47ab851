//! The owner and the permissions of a new file.

use std::fs::{File, Metadata, Permissions};
use std::os::unix::fs::{MetadataExt, PermissionsExt, fchown};
use std::path::Path;

#[derive(Clone, Copy)]
struct Owner {
    user: u32,
    group: u32,
}

impl Owner {
    fn of(file: &Metadata) -> Self {
        Self { user: file.uid(), group: file.gid() }
    }

    fn may_write_in(self, folder: &Path) -> bool {
        folder.metadata().is_ok_and(|folder| folder.uid() == self.user || folder.mode() & 0o022 != 0)
    }
}

/// Who may use a new file.
#[derive(Clone, Copy)]
pub struct Access {
    mode: u32,
    ignores_umask: bool,
    owner: Option<Owner>,
}

impl Access {
    pub const DEFAULT: Self = Self { mode: 0o666, ignores_umask: false, owner: None };

    /// For our own file that tells what `model` holds: others may read and write it as they may `model`.
    pub fn derived_from(model: &Metadata) -> Self {
        if model.is_file() { Self { mode: model.mode() & 0o666 | 0o600, ..Self::DEFAULT } } else { Self::DEFAULT }
    }

    /// For a file that joins `model` in a set. Whoever uses the set must be able to use it too, whatever our umask.
    pub fn shared_with(model: &Metadata) -> Self {
        Self { mode: model.mode() & 0o666, ignores_umask: true, owner: Some(Owner::of(model)) }
    }

    /// A file that is replaced keeps its permissions, and its owner unless this has one.
    pub fn replacing(self, old: &Metadata) -> Self {
        Self { mode: old.mode() & 0o777, owner: self.owner.or(Some(Owner::of(old))), ..self }
    }

    /// A user's link must not make root hand that user a file in somebody else's folder.
    pub fn through_link_into(self, folder: &Path) -> Self {
        Self { owner: self.owner.filter(|owner| owner.may_write_in(folder)), ..self }
    }

    /// What to create the file with. Some network filesystems refuse writes to an open file that is read-only.
    pub fn initial_permissions(self) -> Permissions {
        Permissions::from_mode(if self.ignores_umask { self.mode | 0o600 } else { self.mode })
    }

    /// Only root may give a file away. Others can often keep the group, and some filesystems have neither.
    pub fn give_owner(self, file: &File) {
        if let Some(Owner { user, group }) = self.owner {
            _ = fchown(file, Some(user), Some(group)).or_else(|_| fchown(file, None, Some(group)));
        }
    }

    /// For a file that is written. Some filesystems have no permissions to set.
    pub fn give_permissions(self, file: &File) {
        if self.ignores_umask {
            _ = file.set_permissions(Permissions::from_mode(self.mode));
        }
    }
}
