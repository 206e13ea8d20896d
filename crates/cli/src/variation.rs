//! The preset and the flags that `vary` and `humanize` share.

use std::path::Path;

use anyhow::Result;
use velvet_dsp::variation::Program;
use velvet_files::variation::{Extras, program_of};

use crate::flags::{self, Engine};

#[derive(clap::Args)]
#[group(skip)]
pub struct Flags<E: Engine> {
    /// Picks the sequence of filters [default: 1]
    #[arg(long, value_name = "N")]
    seed: Option<u64>,
    #[command(flatten)]
    table: flags::Flags<E>,
}

impl<E: Engine> Flags<E> {
    /// The preset, with the flags on top.
    pub fn read(&self) -> Result<Program> {
        let preset = self.table.preset()?;
        let extras = (preset.as_ref()).map(|preset| program_of(preset).and(Extras::read(preset)));
        let extras = self.table.blame_preset(extras.transpose())?;
        let values = self.table.values(preset.as_ref(), &Extras::IDS)?;
        let values = self.seed.map_or(values, |seed| values.with_seed(seed));
        Ok(extras.unwrap_or_default().program(&values))
    }

    pub fn preset_file(&self) -> Option<&Path> {
        self.table.preset_file()
    }

    /// The files that must not be overwritten: `input`, and the preset if it is one.
    pub fn inputs<'a>(&'a self, input: &'a Path) -> Vec<&'a Path> {
        self.table
            .preset_file()
            .into_iter()
            .chain([input])
            .collect()
    }
}
