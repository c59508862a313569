//! The layout of a key directory, version 1.
//!
//! ```text
//! <key id>/layout               "lockstep-keys 1"
//! <key id>/keyset.bin           the key set, whose hash is the key id
//! <key id>/certificate.params   a proving key in bellman's format; likewise exit, ticket, chunk-0, chunk-1, …
//! <key id>/INSECURE             a warning, beside devnet keys
//! devnet-<hash>                 the id of the devnet keys for the sizes and circuits of this hash
//! .lock, .staging/              held and filled by whoever is adding a key set
//! ```

use crate::{Error, Parameters, encoding};
use lockstep_primitives::keys::{Circuit, KeyId, KeySet};
use std::{
    fs::{self, File},
    io::{self, BufReader, BufWriter, ErrorKind, Write},
    path::{Path, PathBuf},
};

const LAYOUT_FILE: &str = "layout";
const LAYOUT: &[u8] = b"lockstep-keys 1\n";
const KEY_SET_FILE: &str = "keyset.bin";
const BUFFER_BYTES: usize = 1 << 20;

fn key_file(circuit: Circuit) -> String {
    match circuit {
        Circuit::Certificate => "certificate.params".into(),
        Circuit::Exit => "exit.params".into(),
        Circuit::Ticket => "ticket.params".into(),
        Circuit::Chunk(size) => format!("chunk-{size}.params"),
    }
}

/// A directory of key sets. It need not exist until one is added.
pub struct Directory(pub PathBuf);

impl Directory {
    pub fn set_path(&self, id: &KeyId) -> PathBuf {
        self.0.join(hex::encode(id))
    }

    pub fn key_path(&self, id: &KeyId, circuit: Circuit) -> PathBuf {
        self.set_path(id).join(key_file(circuit))
    }

    pub fn key_set(&self, id: &KeyId) -> Result<KeySet, Error> {
        let dir = self.set_path(id);
        if !dir.try_exists().map_err(Error::at(&dir))? {
            return Err(Error::UnknownKeySet(*id));
        }
        let read = |path: &Path| fs::read(path).map_err(Error::at(path));
        if read(&dir.join(LAYOUT_FILE))? != LAYOUT {
            return Err(Error::Layout(dir));
        }
        let path = dir.join(KEY_SET_FILE);
        let set = KeySet::from_bytes(read(&path)?)?;
        if set.id() == *id { Ok(set) } else { Err(Error::ForeignKey(path)) }
    }

    /// Reads a proving key. Its verifying key is checked in full, and its other points only for being on the curve:
    /// checking their subgroup would take longer than many proofs, and each proof is verified anyway.
    pub fn proving_key(&self, set: &KeySet, circuit: Circuit) -> Result<Parameters, Error> {
        let path = self.key_path(&set.id(), circuit);
        let file = File::open(&path).map_err(Error::at(&path))?;
        let key = Parameters::read(BufReader::with_capacity(BUFFER_BYTES, file), false).map_err(Error::at(&path))?;
        if encoding::is_in(set, circuit, &key.vk) { Ok(key) } else { Err(Error::ForeignKey(path)) }
    }

    /// Takes the right to add a key set, and calls `on_wait` if another thread or process has it.
    pub fn stage(&self, on_wait: impl FnOnce()) -> Result<Staging<'_>, Error> {
        fs::create_dir_all(&self.0).map_err(Error::at(&self.0))?;
        let lock_path = self.0.join(".lock");
        let lock = File::create(&lock_path).map_err(Error::at(&lock_path))?;
        if lock.try_lock().is_err() {
            on_wait();
            lock.lock().map_err(Error::at(&lock_path))?;
        }
        // Whatever is here was left by a writer that was interrupted.
        let path = self.0.join(".staging");
        remove(&path).and_then(|()| fs::create_dir(&path)).map_err(Error::at(&path))?;
        Ok(Staging { directory: self, path, _lock: lock })
    }
}

/// A key set that is being written. No reader sees it until it is whole.
pub struct Staging<'a> {
    directory: &'a Directory,
    path: PathBuf,
    _lock: File,
}

impl Staging<'_> {
    pub fn add_key(&self, circuit: Circuit, key: &Parameters) -> Result<(), Error> {
        write_atomically(&self.path.join(key_file(circuit)), |file| key.write(file))
    }

    pub fn add_file(&self, name: &str, bytes: &[u8]) -> Result<(), Error> {
        write_atomically(&self.path.join(name), |file| file.write_all(bytes))
    }

    /// Moves the set into place. If a copy is there already it is mended file by file, as it may be in use.
    pub fn commit(&self, set: &KeySet) -> Result<(), Error> {
        self.add_file(KEY_SET_FILE, &set.0)?;
        self.add_file(LAYOUT_FILE, LAYOUT)?;
        let target = self.directory.set_path(&set.id());
        let mend = || {
            fs::read_dir(&self.path)?
                .try_for_each(|entry| entry.and_then(|entry| fs::rename(entry.path(), target.join(entry.file_name()))))
        };
        if target.is_dir() { mend() } else { fs::rename(&self.path, &target) }.map_err(Error::at(&target))
    }
}

impl Drop for Staging<'_> {
    fn drop(&mut self) {
        // If this fails, the next writer tries again.
        let _ = remove(&self.path);
    }
}

fn remove(dir: &Path) -> io::Result<()> {
    fs::remove_dir_all(dir).or_else(|error| if error.kind() == ErrorKind::NotFound { Ok(()) } else { Err(error) })
}

/// Writes a file under another name and then renames it, so that `path` never holds a part of it.
pub fn write_atomically(path: &Path, write: impl FnOnce(&mut dyn Write) -> io::Result<()>) -> Result<(), Error> {
    let attempt = || {
        // Unlike the default, this leaves the mode to the umask: keys are public, and another user may serve them.
        let temporary =
            tempfile::Builder::new().make_in(path.parent().unwrap_or(path), |path| File::create_new(path))?;
        let mut file = BufWriter::with_capacity(BUFFER_BYTES, temporary.as_file());
        write(&mut file)?;
        file.into_inner()?.sync_all()?;
        temporary.persist(path)?;
        Ok(())
    };
    attempt().map_err(Error::at(path))
}

#[cfg(test)]
mod tests {
    use super::*;
    use std::{sync::mpsc, thread};

    #[test]
    fn a_second_writer_waits_and_finds_nothing_of_the_first() {
        let dir = tempfile::tempdir().unwrap();
        let (directory, (waiting, waits)) = (Directory(dir.path().join("keys")), mpsc::channel());
        let first = directory.stage(|| panic!("nobody else is writing")).unwrap();
        first.add_file("unfinished", b"").unwrap();
        thread::scope(|scope| {
            let second = scope.spawn(|| directory.stage(move || waiting.send(()).unwrap()).unwrap());
            waits.recv().unwrap();
            assert!(first.path.join("unfinished").exists() && !second.is_finished());
            drop(first);
            assert_eq!(fs::read_dir(&second.join().unwrap().path).unwrap().count(), 0);
        });
    }

    #[test]
    fn a_write_that_fails_leaves_the_old_file_and_no_other() {
        let dir = tempfile::tempdir().unwrap();
        let path = dir.path().join("file");
        write_atomically(&path, |file| file.write_all(b"old")).unwrap();
        assert!(write_atomically(&path, |file| file.write_all(b"new").and(Err(ErrorKind::Other.into()))).is_err());
        assert_eq!((fs::read(&path).unwrap(), fs::read_dir(&dir).unwrap().count()), (b"old".into(), 1));
    }
}
