//! Puts the guest SDK's sources in the binary, since a policy in Rust needs them and may be
//! written far from this repository.

use std::{env, error::Error, fmt::Write, fs, path::Path};

const PACKAGES: [&str; 3] = ["", "abi/", "macros/"];

fn main() -> Result<(), Box<dyn Error>> {
    let root = Path::new(&env::var("CARGO_MANIFEST_DIR")?).join("..");
    let (sdk, workspace) = (root.join("guest-sdk"), read(&root.join("Cargo.toml"))?);
    let mut table = String::from("&[\n");
    for package in PACKAGES {
        let name = format!("{package}Cargo.toml");
        writeln!(
            table,
            "({name:?}, {:?}),",
            standing_alone(&read(&sdk.join(&name))?, &workspace)?
        )?;
        add_sources(&sdk, &format!("{package}src"), &mut table)?;
    }
    Ok(fs::write(Path::new(&env::var("OUT_DIR")?).join("sdk.rs"), table + "]")?)
}

fn read(path: &Path) -> Result<String, Box<dyn Error>> {
    println!("cargo::rerun-if-changed={}", path.display());
    Ok(fs::read_to_string(path)?)
}

fn add_sources(sdk: &Path, folder: &str, table: &mut String) -> Result<(), Box<dyn Error>> {
    println!("cargo::rerun-if-changed={}", sdk.join(folder).display());
    let mut paths = fs::read_dir(sdk.join(folder))?.collect::<Result<Vec<_>, _>>()?;
    paths.sort_by_key(fs::DirEntry::path);
    for entry in paths {
        let name = format!("{folder}/{}", entry.file_name().display());
        if entry.path().is_dir() {
            add_sources(sdk, &name, table)?;
        } else if name.ends_with(".rs") {
            writeln!(table, "({name:?}, {:?}),", read(&entry.path())?)?;
        }
    }
    Ok(())
}

/// A manifest with what it inherits from the workspace spelt out, and nothing that only we need.
fn standing_alone(manifest: &str, workspace: &str) -> Result<String, Box<dyn Error>> {
    let (mut text, mut is_wanted) = (String::new(), true);
    for line in manifest.lines() {
        if line.starts_with('[') {
            is_wanted = !matches!(line, "[lints]" | "[dev-dependencies]");
        }
        match line.strip_suffix(".workspace = true") {
            _ if !is_wanted => {}
            Some("readme") => {}
            None => writeln!(text, "{line}")?,
            Some(key) => {
                let shared = workspace.lines().find(|it| it.starts_with(&format!("{key} = ")));
                let shared = shared.ok_or_else(|| format!("the workspace has no {key}"))?;
                writeln!(text, "{}", shared.replace("\"guest-sdk/", "\""))?;
            }
        }
    }
    Ok(text)
}
