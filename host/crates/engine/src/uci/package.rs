//! The content of one config.

use super::{Result, UciError, ordered::Ordered};

/// About what a section, an option or a change takes in memory, beside its text.
const OVERHEAD: usize = 192;

#[derive(Clone, Default)]
pub struct Package {
    pub sections: Ordered<Section>,
    /// About the most bytes that it has taken.
    pub size: usize,
}

#[derive(Clone)]
pub struct Section {
    pub kind: String,
    pub is_anonymous: bool,
    pub options: Ordered<Setting>,
}

/// Values are bytes, so that a file in another encoding is written back as it was.
#[derive(Clone)]
pub enum Setting {
    One(Vec<u8>),
    List(Vec<Vec<u8>>),
}

#[derive(Clone)]
pub enum Change {
    /// Makes an anonymous section.
    Add {
        section: String,
        kind: String,
    },
    /// Makes a named section, or gives one another type.
    Define {
        section: String,
        kind: String,
    },
    /// An empty string removes the option.
    Set {
        section: String,
        option: String,
        to: Setting,
    },
    /// Adds an item to a list. An option becomes a list's first item.
    Append {
        section: String,
        option: String,
        item: Vec<u8>,
    },
    Delete {
        section: String,
        option: Option<String>,
    },
    Rename {
        section: String,
        option: Option<String>,
        to: String,
    },
}

impl Setting {
    pub fn items(&self) -> &[Vec<u8>] {
        match self {
            Self::One(value) => std::slice::from_ref(value),
            Self::List(items) => items,
        }
    }
}

impl Change {
    pub fn section_mut(&mut self) -> &mut String {
        let (Self::Add { section, .. }
        | Self::Define { section, .. }
        | Self::Set { section, .. }
        | Self::Append { section, .. }
        | Self::Delete { section, .. }
        | Self::Rename { section, .. }) = self;
        section
    }

    pub fn size(&self) -> usize {
        let size_of = |item: &Vec<u8>| item.len() + size_of::<Vec<u8>>();
        match self {
            Self::Add { section, kind } | Self::Define { section, kind } => {
                OVERHEAD + 2 * section.len() + kind.len()
            }
            Self::Set { section, option, to } => {
                let value = to.items().iter().map(size_of).sum::<usize>();
                OVERHEAD + section.len() + 2 * option.len() + value
            }
            Self::Append { item, .. } => 2 * size_of(item),
            Self::Delete { section, option } => OVERHEAD + section.len() + option.iter().len(),
            Self::Rename { section, to, .. } => OVERHEAD + section.len() + 2 * to.len(),
        }
    }
}

impl Section {
    pub fn option(&self, name: &str) -> Result<&Setting> {
        self.options.get(name).ok_or_else(|| UciError::Missing("option", name.into()))
    }
}

impl Package {
    pub fn section(&self, name: &str) -> Result<&Section> {
        self.sections.get(name).ok_or_else(|| UciError::Missing("section", name.into()))
    }

    fn section_mut(&mut self, name: &str) -> Result<&mut Section> {
        self.sections.get_mut(name).ok_or_else(|| UciError::Missing("section", name.into()))
    }

    /// The name of an anonymous section that comes next: its position, and a hash of its type.
    pub fn anonymous_name(&self, kind: &str) -> String {
        let hash =
            kind.bytes().fold(5381_u16, |sum, c| sum.wrapping_mul(33).wrapping_add(c.into()));
        let mut name = format!("cfg{:02x}{hash:04x}", self.sections.span() + 1);
        while self.sections.get(&name).is_some() {
            name.push('_');
        }
        name
    }

    /// If it fails, nothing has changed.
    pub fn apply(&mut self, change: &Change) -> Result {
        match change {
            Change::Add { section, kind } | Change::Define { section, kind } => {
                check_name("section", section)?;
                check_name("type", kind)?;
                let (kind, is_anonymous) = (kind.clone(), matches!(change, Change::Add { .. }));
                match self.sections.get_mut(section) {
                    Some(old) => old.kind = kind,
                    None => {
                        let options = Ordered::default();
                        self.sections.set(section, Section { kind, is_anonymous, options });
                    }
                }
            }
            Change::Set { section, option, to } => {
                let options = self.options_for(section, option, to.items())?;
                match to {
                    Setting::One(value) if value.is_empty() => drop(options.remove(option)),
                    _ => options.set(option, to.clone()),
                }
            }
            Change::Append { section, option, item } => {
                let options = self.options_for(section, option, std::slice::from_ref(item))?;
                match options.get_mut(option) {
                    Some(Setting::List(items)) => items.push(item.clone()),
                    old => {
                        let mut items = old.map_or(Vec::new(), |old| old.items().into());
                        items.push(item.clone());
                        options.set(option, Setting::List(items));
                    }
                }
            }
            Change::Delete { section, option: None } => {
                self.section(section)?;
                self.sections.remove(section);
            }
            Change::Delete { section, option: Some(option) } => {
                self.section(section)?.option(option)?;
                self.section_mut(section)?.options.remove(option);
            }
            Change::Rename { section, option: None, to } => {
                rename(&mut self.sections, "section", section, to)?;
                self.section_mut(to)?.is_anonymous = false;
            }
            Change::Rename { section, option: Some(option), to } => {
                rename(&mut self.section_mut(section)?.options, "option", option, to)?;
            }
        }
        self.size += change.size();
        Ok(())
    }

    fn options_for(
        &mut self,
        section: &str,
        option: &str,
        values: &[Vec<u8>],
    ) -> Result<&mut Ordered<Setting>> {
        check_name("option", option)?;
        if values.iter().any(|value| value.contains(&0)) {
            return Err(UciError::BadValue);
        }
        Ok(&mut self.section_mut(section)?.options)
    }
}

fn rename<T>(all: &mut Ordered<T>, what: &'static str, name: &str, to: &str) -> Result {
    check_name(what, to)?;
    if all.get(name).is_none() {
        return Err(UciError::Missing(what, name.into()));
    } else if name != to && all.get(to).is_some() {
        return Err(UciError::Exists(what, to.into()));
    }
    all.rename(name, to);
    Ok(())
}

/// `what` is `config`, `section`, `option` or `type`.
pub fn check_name(what: &'static str, name: &str) -> Result {
    let is_allowed = |c: u8| match what {
        "type" => c.is_ascii_graphic(),
        _ => c.is_ascii_alphanumeric() || c == b'_' || c == b'-' && what == "config",
    };
    match !name.is_empty() && name.bytes().all(is_allowed) {
        true => Ok(()),
        false => Err(UciError::BadName(what, name.into())),
    }
}
