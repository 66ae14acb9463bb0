//! Which lines of a Lua policy its cases ran.

use std::{collections::BTreeMap, fmt::Write, path::Path};

use tollbar_engine::{Escaped, Profile};

use crate::terminal::{Table, percent};

/// For each file that was loaded, its lines with code, and how many calls and loads ran each.
pub struct Coverage(BTreeMap<String, Vec<(u32, u64)>>);

impl Coverage {
    pub fn new(profile: &Profile) -> Self {
        let mut files = BTreeMap::<_, Vec<_>>::new();
        for spot in profile.spots().into_iter().filter(|spot| spot.is_code) {
            let runs = spot.line.map(|line| (line, spot.calls + spot.loads));
            files.entry(spot.name).or_default().extend(runs);
        }
        Self(files)
    }

    pub fn table(&self) -> Table {
        let mut table = Table::new("<>><", ["Coverage", "Lines", "", "Never run"]);
        for (name, lines) in &self.0 {
            let (run, all) = (count_run(lines), lines.len() as u64);
            let stretches = lines.chunk_by(|a, b| (a.1 == 0) == (b.1 == 0));
            let gaps = stretches.filter_map(|stretch| match stretch {
                [(only, 0)] => Some(only.to_string()),
                [(first, 0), .., (last, _)] => Some(format!("{first}-{last}")),
                _ => None,
            });
            let (name, gaps) = (Escaped(name).to_string(), Vec::from_iter(gaps).join(", "));
            table.add([name, format!("{run}/{all}"), percent(run, all), gaps]);
        }
        table
    }

    /// Its files are named by their paths from here, given that of the `policy`.
    pub fn lcov(&self, policy: &Path) -> String {
        let folder = if policy.is_dir() { policy } else { policy.parent().unwrap_or(policy) };
        let mut text = String::new();
        for (name, lines) in &self.0 {
            let path = folder.join(name);
            _ = writeln!(text, "SF:{}", Escaped(path.strip_prefix(".").unwrap_or(&path).display()));
            lines.iter().for_each(|(line, runs)| _ = writeln!(text, "DA:{line},{runs}"));
            _ = writeln!(text, "LF:{}\nLH:{}\nend_of_record", lines.len(), count_run(lines));
        }
        text
    }
}

fn count_run(lines: &[(u32, u64)]) -> u64 {
    lines.iter().filter(|&&(_, runs)| runs > 0).count() as u64
}
