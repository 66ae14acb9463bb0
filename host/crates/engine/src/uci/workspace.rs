//! What the cursors on one folder see and have staged.

use std::{
    collections::{BTreeMap, BTreeSet, HashMap},
    fs::File,
    mem,
    path::Path,
    time::Duration,
};

use super::{
    PreparedUci, Result, UciError,
    folder::Folder,
    package::{Change, Package, Section, check_name},
    syntax,
};

const READ_FUEL: usize = 2000;
const WRITE_FUEL: usize = 100_000;
/// Parsing, printing or copying so many bytes of a [`Package::size`] costs one unit.
const BYTES_PER_FUEL: usize = 32;
/// What even an empty draft or config takes in memory.
const OVERHEAD: usize = 512;

/// Number 0 is the cursor that all instances share. Any other is its owner's alone.
#[derive(Clone, Copy)]
pub struct Cursor {
    pub owner: u64,
    pub number: u64,
}

/// The private cursor, if it is one, and the config.
type DraftKey = (Option<(u64, u64)>, String);

impl Cursor {
    const SHARED: Self = Self { owner: 0, number: 0 };

    fn key(self, config: &str) -> DraftKey {
        ((self.number != 0).then_some((self.owner, self.number)), config.into())
    }
}

/// One config as a cursor has changed it.
#[derive(Default)]
struct Draft {
    package: Package,
    /// With who made each.
    log: Vec<(u64, Change)>,
    /// Whether the file may be missing.
    creates: bool,
}

#[derive(Default)]
pub struct Workspace {
    pub(super) folder: Folder,
    /// How long a commit may wait for the lock.
    pub patience: Duration,
    /// The lock, during an edit.
    edit: Option<File>,
    /// The files that this request has read.
    files: HashMap<String, Package>,
    drafts: HashMap<DraftKey, Draft>,
    /// What is committed and not yet written.
    committed: BTreeMap<String, Package>,
    /// Commits that failed. A script may overlook that, and the edit must then fail too.
    unfolded: Vec<DraftKey>,
    dirty: BTreeSet<String>,
    /// The dirty configs that have been committed since.
    to_reload: BTreeSet<String>,
    /// At least the bytes in all of the above.
    held: usize,
    fuel: usize,
}

impl Workspace {
    pub(super) fn new(folder: &Path) -> Self {
        Self { folder: Folder(folder.into()), ..Self::default() }
    }

    /// What the work since the last time has cost.
    pub fn take_fuel(&mut self) -> u64 {
        mem::take(&mut self.fuel) as u64
    }

    pub fn holds_more_than(&mut self, limit: usize) -> bool {
        if self.held > limit {
            let packages = self.files.values().chain(self.committed.values()).map(|it| it.size);
            let log_size = |draft: &Draft| draft.log.iter().map(|it| it.1.size()).sum::<usize>();
            let drafts = self.drafts.values().map(|draft| draft.package.size + log_size(draft));
            let names = self.dirty.iter().chain(&self.to_reload).map(String::len);
            self.held = packages.chain(drafts).chain(names).map(|size| size + OVERHEAD).sum();
            self.fuel += self.held / OVERHEAD;
        }
        self.held > limit
    }

    /// Accounts for making something of that size.
    fn note(&mut self, bytes: usize) {
        self.held += bytes + OVERHEAD;
        self.fuel += bytes / BYTES_PER_FUEL;
    }

    /// In order.
    pub fn configs(&mut self) -> Result<Vec<String>> {
        let mut names = BTreeSet::from_iter(self.folder.names()?);
        self.fuel += READ_FUEL * (1 + names.len() / 4);
        let staged = self.drafts.keys().filter(|key| key.0.is_none()).map(|key| &key.1);
        names.extend(staged.chain(self.committed.keys()).cloned());
        Ok(names.into_iter().filter(|name| check_name("config", name).is_ok()).collect())
    }

    /// The config with no cursor's changes.
    fn base(&mut self, config: &str) -> Result<&Package> {
        if !self.committed.contains_key(config) && !self.files.contains_key(config) {
            check_name("config", config)?;
            self.fuel += READ_FUEL;
            let text = self.folder.read(config)?;
            self.fuel += text.len() / 4;
            let package = syntax::parse(config, text)?;
            self.note(package.size);
            self.files.insert(config.into(), package);
        }
        Ok(self.committed.get(config).unwrap_or_else(|| &self.files[config]))
    }

    pub fn view(&mut self, cursor: Cursor, config: &str) -> Result<&Package> {
        let key = cursor.key(config);
        if self.drafts.contains_key(&key) {
            Ok(&self.drafts[&key].package)
        } else {
            self.base(config)
        }
    }

    pub fn whole_section(&mut self, cursor: Cursor, config: &str, name: &str) -> Result<&Section> {
        self.fuel += self.view(cursor, config)?.section(name)?.options.span();
        self.view(cursor, config)?.section(name)
    }

    /// The position and name of each section, or of each of one type.
    pub fn sections<'a>(
        &'a mut self,
        cursor: Cursor,
        config: &str,
        kind: Option<&str>,
    ) -> Result<std::vec::IntoIter<(usize, &'a str)>> {
        self.fuel += self.view(cursor, config)?.sections.span();
        let all = self.view(cursor, config)?.sections.iter().enumerate();
        let wanted = all.filter(|(_, (_, section))| kind.is_none_or(|kind| section.kind == kind));
        Ok(Vec::from_iter(wanted.map(|(index, (name, _))| (index, name))).into_iter())
    }

    /// The name of the section that `@type[n]` means. Any other name is its own.
    pub fn resolve(&mut self, cursor: Cursor, config: &str, name: &str) -> Result<String> {
        let parts = name.strip_prefix('@').and_then(|it| it.strip_suffix(']')?.rsplit_once('['));
        let Some((kind, Ok(index))) = parts.map(|(kind, index)| (kind, index.parse::<isize>()))
        else {
            return Ok(name.into());
        };
        let (slots, mut steps) = (self.view(cursor, config)?.sections.slots(), 0);
        let mut names = slots.inspect(|_| steps += 1).flatten();
        let is_of_kind = |(_, section): &(_, &Section)| kind.is_empty() || section.kind == kind;
        let found = match usize::try_from(index) {
            Ok(index) => names.by_ref().filter(is_of_kind).nth(index),
            Err(_) => names.by_ref().filter(is_of_kind).nth_back(index.unsigned_abs() - 1),
        };
        let found = found.map(|(name, _)| name.to_owned());
        drop(names);
        self.fuel += steps / 2;
        found.ok_or_else(|| UciError::Missing("section", name.into()))
    }

    fn draft(&mut self, cursor: Cursor, config: &str) -> Result<&mut Draft> {
        let key = cursor.key(config);
        if !self.drafts.contains_key(&key) {
            let package = self.base(config)?.clone();
            self.note(package.size);
            self.drafts.insert(key.clone(), Draft { package, ..Draft::default() });
        }
        Ok(self.drafts.entry(key).or_default())
    }

    /// Makes an empty config, unless there is one.
    pub fn create(&mut self, cursor: Cursor, config: &str) -> Result {
        match self.view(cursor, config) {
            Err(error) if error.is_missing() => self.note(config.len()),
            other => return other.map(drop),
        }
        self.drafts.insert(cursor.key(config), Draft { creates: true, ..Draft::default() });
        Ok(())
    }

    pub fn change(&mut self, cursor: Cursor, config: &str, change: Change) -> Result {
        let (draft, size) = (self.draft(cursor, config)?, change.size());
        draft.package.apply(&change)?;
        // A list is often built by setting it again and again.
        if let (Some((owner, old @ Change::Set { .. })), Change::Set { section, option, .. }) =
            (draft.log.last(), &change)
            && matches!(old, Change::Set { section: s, option: o, .. } if (s, o) == (section, option))
            && *owner == cursor.owner
        {
            draft.package.size -= old.size();
            draft.log.pop();
        }
        draft.log.push((cursor.owner, change));
        self.held += 2 * size;
        Ok(())
    }

    /// Gives the new section's name.
    pub fn add(&mut self, cursor: Cursor, config: &str, kind: String) -> Result<String> {
        let section = self.view(cursor, config)?.anonymous_name(&kind);
        self.change(cursor, config, Change::Add { section: section.clone(), kind })
            .map(|()| section)
    }

    /// In an edit, what others did through the shared cursor stays.
    pub fn revert(&mut self, cursor: Cursor, config: &str) -> Result {
        let Some(mut draft) = self.drafts.remove(&cursor.key(config)) else { return Ok(()) };
        draft.log.retain(|(owner, _)| *owner != cursor.owner && self.edit.is_some());
        if !draft.log.is_empty() {
            // If their changes build on these, the commit will say so.
            if let Ok(package) = self.replayed(config, &draft) {
                draft.package = package;
            }
            self.drafts.insert(cursor.key(config), draft);
        }
        Ok(())
    }

    /// In an edit it does nothing, since the changes may be another plugin's.
    pub fn reset_shared(&mut self) {
        if self.edit.is_none() {
            self.fuel += self.drafts.len();
            self.drafts.retain(|key, _| key.0.is_some());
            self.forget_files();
        }
    }

    pub(super) fn forget_files(&mut self) {
        self.files.clear();
    }

    /// The newest content of a config, with the changes of `draft`.
    fn replayed(&mut self, config: &str, draft: &Draft) -> Result<Package> {
        let mut package = match self.base(config) {
            Err(error) if error.is_missing() && draft.creates => Package::default(),
            other => other?.clone(),
        };
        // Another cursor may have taken the name of an anonymous section.
        let mut renamed = HashMap::<String, String>::new();
        for (_, change) in &draft.log {
            let mut change = change.clone();
            if let Change::Add { section, kind } = &change
                && package.sections.get(section).is_some()
            {
                renamed.insert(section.clone(), package.anonymous_name(kind));
            }
            if let Some(name) = renamed.get(change.section_mut()) {
                change.section_mut().clone_from(name);
            }
            match package.apply(&change) {
                Err(error) if error.is_missing() && matches!(change, Change::Delete { .. }) => {}
                other => other?,
            }
        }
        self.note(package.size);
        Ok(package)
    }

    pub fn commit(&mut self, cursor: Cursor, config: &str) -> Result {
        self.view(cursor, config)?;
        self.commit_all(vec![cursor.key(config)])
    }

    pub fn mark_dirty(&mut self, config: &str) -> Result {
        check_name("config", config)?;
        if self.dirty.insert(config.into()) {
            self.note(config.len());
        }
        Ok(())
    }

    pub fn commit_dirty(&mut self) -> Result {
        let dirty = mem::take(&mut self.dirty);
        self.commit_all(dirty.iter().map(|config| Cursor::SHARED.key(config)).collect())?;
        self.to_reload.extend(dirty);
        Ok(())
    }

    /// Whether the config's service is yet to be told. That waits for the end of an edit.
    pub fn take_reload(&mut self, config: &str) -> bool {
        self.edit.is_none() && self.to_reload.remove(config)
    }

    /// Outside an edit, this is one of its own.
    fn commit_all(&mut self, mut keys: Vec<DraftKey>) -> Result {
        keys.retain(|key| self.drafts.contains_key(key));
        if self.edit.is_some() || keys.is_empty() {
            return keys.into_iter().try_for_each(|key| self.fold(key));
        }
        self.begin_edit(self.patience)?;
        let written = self.commit_all(keys).and_then(|()| self.write_drafts());
        let written = written.and_then(|files| files.map_or(Ok(()), PreparedUci::commit));
        self.end_edit();
        written
    }

    fn fold(&mut self, key: DraftKey) -> Result {
        self.unfolded.retain(|other| *other != key);
        let draft = self.drafts.remove(&key).filter(|it| it.creates || !it.log.is_empty());
        let Some(draft) = draft else { return Ok(()) };
        match self.replayed(&key.1, &draft) {
            Ok(package) => {
                self.files.remove(&key.1);
                self.committed.insert(key.1, package);
                Ok(())
            }
            Err(error) => {
                self.unfolded.extend(self.edit.is_some().then(|| key.clone()));
                self.drafts.insert(key, draft);
                Err(error)
            }
        }
    }

    pub(super) fn begin_edit(&mut self, patience: Duration) -> Result {
        self.edit = Some(self.folder.lock(patience)?);
        self.forget_files();
        Ok(())
    }

    pub(super) fn prepare(&mut self, patience: Duration) -> Result<Option<PreparedUci>> {
        self.patience = patience;
        self.commit_all(self.unfolded.clone())?;
        self.commit_dirty().and_then(|()| self.write_drafts())
    }

    fn write_drafts(&mut self) -> Result<Option<PreparedUci>> {
        let Some(lock) = self.edit.take_if(|_| !self.committed.is_empty()) else { return Ok(None) };
        self.fuel += WRITE_FUEL * self.committed.len();
        let files = self.committed.iter().map(|(name, package)| (&**name, syntax::print(package)));
        self.folder.prepare(lock, files).map(Some)
    }

    pub(super) fn end_edit(&mut self) {
        (self.edit, self.committed, self.unfolded) = Default::default();
        self.forget_files();
    }

    pub(super) fn suspend(&mut self) {
        self.drafts.retain(|key, _| key.0.is_none());
        self.forget_files();
    }
}
