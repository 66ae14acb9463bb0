//! Export and import. An export is a store of its own, in one SQLite file.

use std::{
    fmt,
    path::{Path, PathBuf},
};

use super::{
    Head, Result, StoreError, StoreUrl, Version,
    copy::Copier,
    postgres::{NOTIFY, Postgres},
    sql::{Access, Database, Transaction},
    sqlite::Sqlite,
};
use crate::{DataFolder, StartError};

type Outcome = std::result::Result<Contents, StartError>;

/// Which store it is, and how much it holds.
#[derive(Debug)]
pub struct Contents {
    place: String,
    counts: Counts,
}

type Counts = [u64; TABLES.len()];

const TABLES: [(&str, &str, &str); 5] = [
    ("policies", "policy", "policies"),
    ("versions", "version", "versions"),
    ("configs", "configuration", "configurations"),
    ("tokens", "token", "tokens"),
    ("audit", "audit entry", "audit entries"),
];

/// Writes the store to `file`, which must be empty, and which messages call `name`. A server may
/// be running on it.
///
/// With no URL it is the folder's own store or its replica of a fleet's, whichever was used last.
///
/// # Errors
/// If there is no such store, or it cannot be read or written out.
pub fn export(data: &DataFolder, url: Option<&StoreUrl>, (file, name): (&Path, &Path)) -> Outcome {
    // A server that has moved to a fleet, or back, has both.
    let written = |path: PathBuf| Some((path.metadata().and_then(|it| it.modified()).ok()?, path));
    let local = [data.store(), data.replica()].into_iter().filter_map(written).max();
    let (mut from, place): (Box<dyn Database>, _) = match (url, local) {
        (Some(url), _) => {
            let address = url.address()?;
            let db = Postgres::connect_to_store(&address).map_err(StartError::Database)?;
            let place = format!("the database at {address}");
            (Box::new(db.ok_or_else(|| StartError::NoStore(place.clone()))?), place)
        }
        (None, Some((_, path))) => {
            let db = Sqlite::open(&path).map_err(StartError::store(&path))?;
            (Box::new(db), path.display().to_string())
        }
        (None, None) => return Err(StartError::NoStore(data.path().display().to_string())),
    };
    let copied = Sqlite::open(file).and_then(|mut to| replace(&mut *from, &mut to, false));
    let counts = copied.map_err(|error| match error {
        StoreError::Full(_) => StartError::store(name)(error),
        _ => StartError::Database(error),
    })?;
    Ok(Contents { place, counts })
}

/// Fills a store from an export, all or nothing. `file` may be migrated in place, and `name` is
/// what messages call it. A fleet may be running on the store, but a lone server may not.
///
/// # Errors
/// If the export is damaged, or the store is not empty and is not to be replaced.
pub fn import(
    (file, name): (&Path, &Path),
    data: &DataFolder,
    url: Option<&StoreUrl>,
    may_replace: bool,
) -> Outcome {
    let from = Sqlite::open(file).and_then(|mut from| verify(&mut from).map(|()| from));
    let mut from = from.map_err(StartError::store(name))?;
    let Some(url) = url else {
        let (_claim, path) = (data.claim()?, data.store());
        let copied =
            Sqlite::open(&path).and_then(|mut to| replace(&mut from, &mut to, may_replace));
        let counts = copied.map_err(StartError::store(&path))?;
        return Ok(Contents { place: path.display().to_string(), counts });
    };
    let address = url.address()?;
    let copied = Postgres::connect(&address, None).and_then(|mut to| {
        replace(&mut from, &mut to, may_replace).inspect(|_| _ = to.run(NOTIFY))
    });
    let counts = copied.map_err(StartError::Database)?;
    Ok(Contents { place: format!("the database at {address}"), counts })
}

fn verify(db: &mut dyn Database) -> Result<()> {
    let damaged = |what: &str| Err(StoreError::Damaged(what.into()));
    if Head::read(db)?.revision == 0 {
        return Err(StoreError::Foreign);
    } else if db.one::<String>("PRAGMA integrity_check(1)", &[])?.is_none_or(|it| it != "ok") {
        return damaged("a table");
    }
    db.each("SELECT digest, bytes FROM sources", &[], &mut |mut row| {
        let (digest, source): (String, Vec<u8>) = (row.get()?, row.get()?);
        if Version::digest_of(&source) == digest { Ok(()) } else { damaged(&digest) }
    })
}

fn replace(
    from: &mut (dyn Database + 'static),
    to: &mut (dyn Database + 'static),
    may_replace: bool,
) -> Result<Counts> {
    let (mut from, mut to) =
        (Transaction::begin(from, Access::Read)?, Transaction::begin(to, Access::Write)?);
    let (mut head, old) = (Head::read(&mut *from)?, Head::read(&mut *to)?);
    match (old.revision, may_replace) {
        (0, _) => {}
        // Its nodes then know it for the store that they follow.
        (_, true) => head.identity = old.identity,
        (_, false) => return Err(StoreError::NotEmpty),
    }
    Copier { from: &mut *from, to: &mut *to }.all(&head)?;
    let mut counts = [0; TABLES.len()];
    for ((table, ..), count) in TABLES.iter().zip(&mut counts) {
        *count = to.one(&format!("SELECT count(*) FROM {table}"), &[])?.unwrap_or(0);
    }
    to.commit().map(|()| counts)
}

impl fmt::Display for Contents {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let parts = TABLES.iter().zip(self.counts).map(|((_, one, many), count)| {
            format!("{count} {}", if count == 1 { one } else { many })
        });
        write!(f, "{}: {}", self.place, Vec::from_iter(parts).join(", "))
    }
}
