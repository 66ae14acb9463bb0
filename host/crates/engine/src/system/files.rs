//! `file.*`: what the grants let a policy do to files. The host keeps none open.

use std::{
    io::{Seek, SeekFrom, Write},
    os::unix::ffi::OsStringExt,
    path::Path,
};

use cap_std::fs::{FileTypeExt, Metadata, MetadataExt, OpenOptions};
use tollbar_abi::Value;

use super::{Call, FILE_FUEL, MAX_CONTENT_BYTES, Result, no_such_function, refused, text_or_bytes};
use crate::grants::{Access, open_file};

/// No write starts further into a file than this, so a few bytes cannot make a huge one.
const MAX_OFFSET: u64 = 1 << 30;

impl Call<'_> {
    pub(super) fn file(&mut self, function: &str) -> Result {
        self.fuel += FILE_FUEL;
        let (grants, path) = (self.grants, self.path(0)?);
        Ok(match function {
            "read" => Value::Bytes(grants.read(path, MAX_CONTENT_BYTES)?),
            "write" => self.write(path)?,
            "replace" => grants.replace(path, self.bytes(1)?).map(|()| Value::Null)?,
            "status" => status(&grants.beneath(Access::Read, path, |top, way| top.metadata(way))?),
            "list" => self.list(path)?,
            "remove" => grants.beneath(Access::Write, path, |top, way| {
                let is_folder = top.symlink_metadata(way)?.is_dir();
                if is_folder {
                    top.remove_dir(way)?
                } else {
                    top.remove_file(way)?
                }
                Ok(Value::Null)
            })?,
            "rename" => self.rename(path, self.path(1)?)?,
            "model" => {
                let (path, text) =
                    self.world.files.model(&path.to_string_lossy()).map_err(refused)?;
                let path = text_or_bytes(path.into_os_string().into_vec());
                Value::record([("path", path), ("text", Value::Bytes(text))])
            }
            _ => return Err(no_such_function()),
        })
    }

    /// `(path, content, where)` gives the position after what it wrote.
    fn write(&self, path: &Path) -> Result {
        let (content, mut options) = (self.bytes(1)?, OpenOptions::new());
        let offset = self.arg(2).as_integer().filter(|&offset| offset <= MAX_OFFSET);
        match (self.arg(2).as_str(), offset) {
            (Some("append"), _) => options.create(true).append(true),
            (Some("truncate"), _) => options.create(true).write(true).truncate(true),
            (_, Some(_)) => options.write(true),
            _ => return Err(refused("a write goes to \"append\", \"truncate\" or up to 1 GiB in")),
        };
        let end = self.grants.beneath(Access::Write, path, |top, way| {
            let mut file = open_file(top, way, &mut options)?;
            file.seek(offset.map_or(SeekFrom::End(0), SeekFrom::Start))?;
            file.write_all(content).and_then(|()| file.stream_position())
        });
        Ok(end?.into())
    }

    /// A link that leads nowhere, or out of the grant, is of no known type.
    fn list(&mut self, folder: &Path) -> Result {
        let entries = self.grants.list(folder)?.into_iter().map(|name| {
            self.fuel += FILE_FUEL / 4;
            let found = self.grants.beneath(Access::Read, &folder.join(&name), |top, way| {
                top.metadata(way).map(|it| (type_of(&it), it.len()))
            });
            let (kind, size) = found.unwrap_or(("?", 0));
            let name = text_or_bytes(name.into_vec());
            Value::record([("name", name), ("type", kind.into()), ("size", size.into())])
        });
        Ok(Value::List(entries.collect()))
    }

    /// Moving a file to where it can be read would reveal it, so that needs leave to read it.
    fn rename(&self, from: &Path, to: &Path) -> Result {
        let covers = |path| self.grants.beneath(Access::Read, path, |_, _| Ok(()));
        if covers(to).is_ok() {
            covers(from)?;
        }
        let (target, name) = self
            .grants
            .beneath(Access::Write, to, |top, way| Ok((top.try_clone()?, way.to_owned())))?;
        self.grants.beneath(Access::Write, from, |top, way| top.rename(way, &target, name))?;
        Ok(Value::Null)
    }
}

fn type_of(metadata: &Metadata) -> &'static str {
    let kind = metadata.file_type();
    let letters = [
        (kind.is_file(), "f"),
        (kind.is_dir(), "d"),
        (kind.is_socket(), "s"),
        (kind.is_block_device(), "b"),
        (kind.is_char_device(), "c"),
        (kind.is_fifo(), "|"),
    ];
    letters.into_iter().find(|(is_it, _)| *is_it).map_or("?", |(_, letter)| letter)
}

fn status(file: &Metadata) -> Value {
    let time = |seconds: i64, nanos: i64| Value::Float(seconds as f64 + nanos as f64 / 1e9);
    Value::record([
        ("type", type_of(file).into()),
        ("size", file.len().into()),
        ("executable", (file.is_file() && file.mode() & 0o111 != 0).into()),
        ("atime", time(file.atime(), file.atime_nsec())),
        ("mtime", time(file.mtime(), file.mtime_nsec())),
        ("ctime", time(file.ctime(), file.ctime_nsec())),
    ])
}
