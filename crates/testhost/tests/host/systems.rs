//! A project moves between systems: `save` runs on one, and `reopen` on another.

use std::path::PathBuf;
use std::{env, fs};

use anyhow::{Context, Result};
use velvet_dsp::Audio;
use velvet_dsp::level::gain_to_db;
use velvet_dsp::sustain::parameters::METHODS;
use velvet_files::{Depth, read, write_wav};
use velvet_testhost::host::{DEFAULT_RATE_HZ, Event, Plugin, Score, Value, Vst3, state_to_json};
use velvet_testhost::measure::{largest_difference, level_db};
use velvet_testhost::suite::{PRODUCTS, Product};

use crate::fixtures;

/// The most that any sample may differ by. Systems round `sin`, `exp` and the like differently.
const BOUND_DBFS: f32 = -100.0;
/// Fresh holds its source in 16 bits, where such a difference can move a sample by a whole step.
const FRESH_BOUND_DBFS: f32 = -90.0;
const SECONDS: f64 = 2.0;

fn exchanged(name: String) -> Result<PathBuf> {
    let folder = env::var_os("VELVET_EXCHANGE").context("VELVET_EXCHANGE names no folder")?;
    Ok(PathBuf::from(folder).join(name))
}

/// What the stored states play, in each format and by each of Endless's methods, with their paths
/// and bounds.
fn renders(product: Product) -> Result<Vec<(PathBuf, Audio, f32)>> {
    let last_method = match product.freezes() {
        true => Plugin::checked(product).parameter("Method").steps,
        false => None,
    };
    let mut renders = Vec::new();
    for project in ["new", "old"] {
        let state = fs::read(exchanged(format!("{} {project}.state", product.name))?)?;
        for method in 0..=last_method.unwrap_or(0) {
            let score = match last_method {
                // With no input, it can only play what the state holds.
                Some(last) => {
                    let choice = Value::Normalized(f64::from(method) / f64::from(last));
                    Score::seconds(SECONDS).at(0.0, Event::set("Method", choice))
                }
                None => fixtures::performance(product, DEFAULT_RATE_HZ).lasting_s(SECONDS),
            };
            let is_fresh = project == "new" && METHODS[method as usize].is_texture();
            let bound_dbfs = if is_fresh {
                FRESH_BOUND_DBFS
            } else {
                BOUND_DBFS
            };
            let (mut clap, mut vst3) = (Plugin::checked(product), Vst3::checked(product));
            clap.load_state(&state)?;
            vst3.load_state(state_to_json(&state).to_string().as_bytes(), usize::MAX)?;
            let outputs = [clap.render_raw(&score), vst3.activate(true).render(&score)];
            for (format, output) in ["CLAP", "VST3"].into_iter().zip(outputs) {
                let name = format!("{} {project} {method} {format}.wav", product.name);
                renders.push((exchanged(name)?, output.into_audio(), bound_dbfs));
            }
        }
    }
    Ok(renders)
}

#[test]
#[ignore = "writes files for another system"]
fn save() -> Result<()> {
    for product in PRODUCTS {
        let path = |project| exchanged(format!("{} {project}.state", product.name));
        let mut plugin = Plugin::checked(product);
        plugin.render(&fixtures::performance(product, DEFAULT_RATE_HZ).lasting_s(1.0));
        fs::write(path("new")?, plugin.save_state())?;
        // This one has a learned profile, or a room from a file.
        let fixture = fixtures::Fixture { product, format: 1 };
        plugin.load_state(&fs::read(fixtures::path(fixture, "state"))?)?;
        fs::write(path("old")?, plugin.save_state())?;
        for (path, audio, _) in renders(product)? {
            write_wav(&path, &audio, Depth::Float32)?;
        }
    }
    Ok(())
}

#[test]
#[ignore = "needs another system's files"]
fn reopen() -> Result<()> {
    let mut excess_db = f32::NEG_INFINITY;
    for product in PRODUCTS {
        for (path, here, bound_dbfs) in renders(product)? {
            let difference_dbfs = gain_to_db(largest_difference(&here, &read(&path)?.audio));
            let level_dbfs = level_db(here.channel(0));
            println!(
                "{}: {difference_dbfs:.0} dBFS off, at {level_dbfs:.0}",
                path.display()
            );
            assert!(level_dbfs > BOUND_DBFS + 20.0, "it is too quiet to tell");
            excess_db = excess_db.max(difference_dbfs - bound_dbfs);
        }
    }
    assert!(excess_db < 0.0, "a sample is {excess_db} dB past its bound");
    Ok(())
}
