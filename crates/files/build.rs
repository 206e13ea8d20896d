//! Embeds every preset in `assets/presets`, so that adding a file is all it takes to ship one.

use std::path::{Path, PathBuf};
use std::{env, fs, io};

fn entries(folder: &Path) -> Vec<PathBuf> {
    let entries = fs::read_dir(folder).into_iter().flatten().flatten();
    let mut paths: Vec<_> = entries.map(|entry| entry.path()).collect();
    paths.sort();
    paths
}

fn main() -> io::Result<()> {
    const PRESETS: &str = "../../assets/presets";
    println!("cargo::rerun-if-changed={PRESETS}");
    let mut table = String::new();
    for folder in entries(Path::new(PRESETS)) {
        let plugin = folder.file_name().unwrap_or_default();
        for file in entries(&folder) {
            if file.extension().is_some_and(|end| end == "json") {
                let (stem, text) = (
                    file.file_stem().unwrap_or_default(),
                    fs::read_to_string(&file)?,
                );
                table += &format!("({plugin:?}, {stem:?}, {text:?}),");
            }
        }
    }
    let out = PathBuf::from(env::var_os("OUT_DIR").unwrap_or_default());
    fs::write(out.join("factory_presets.rs"), format!("&[{table}]"))
}
