//! `velvet learn`.

use std::path::PathBuf;

use anyhow::{Result, ensure};
use velvet_dsp::level::peak;
use velvet_dsp::variation::parameters::SPREADS;
use velvet_dsp::variation::{Bands, FEWEST_TAKES, FilterFit, Profile, Takes, band_centre_hz};
use velvet_files::variation::{Extras, gather, preset_of_fit};
use velvet_files::{Length, read_with};

use crate::plot::{self, Axis, Figure, Line, Lines, Panel};
use crate::{input, output};

pub const SHORTEST_HIT_S: f64 = 0.001;
const PROGRESS_STEPS: u64 = 100;

/// Fit a preset to real takes of one instrument
#[derive(clap::Args)]
#[command(
    after_help = "Examples:\n  velvet learn snare/*.wav -o snare.json --plot snare.png\n  velvet learn twenty-strokes.wav -o tom.json --spreads"
)]
pub struct Args {
    /// Three or more recordings of one hit each, as files, folders or patterns, or one recording of
    /// many strokes; the fit is closest for variants of the first
    #[arg(value_name = "TAKE", required = true)]
    takes: Vec<PathBuf>,
    /// The preset to write
    #[arg(short, long, value_name = "PRESET.json")]
    output: PathBuf,
    /// Also measure how the takes differ in level, pitch, decay and timing
    #[arg(long)]
    spreads: bool,
    /// Draw the real differences beside the generated ones, as PNG or SVG
    #[arg(long, value_name = "FILE", value_parser = plot::path)]
    plot: Option<PathBuf>,
}

pub fn run(args: Args) -> Result<()> {
    output::check([&args.output].into_iter().chain(&args.plot), &args.takes)?;
    // With the preset's name left out, `-o takes/*.wav` makes the first take the output.
    let is_audio = |path| read_with(path, Length::First(SHORTEST_HIT_S), &mut |_| true).is_ok();
    ensure!(
        !(args.output.is_file() && is_audio(&args.output)),
        "{} is a recording, and -o names the preset to write",
        args.output.display()
    );
    let gathered = gather(&args.takes, Takes::default(), |path, length, _| {
        input::load(path, SHORTEST_HIT_S, length).map_err(|error| format!("{error:#}"))
    })?;
    let count = gathered.takes.count();
    match gathered.strokes {
        Some(strokes) => say!("Found {strokes} strokes, and kept {count}"),
        None if count > args.takes.len() || !gathered.left_out.is_empty() => {
            say!(
                "Found {} files, and kept {count}",
                count + gathered.left_out.len()
            );
        }
        None => ensure!(
            count > 1,
            "{}: learning needs at least {FEWEST_TAKES} takes, not 1, and this holds fewer strokes than that",
            args.takes[0].display()
        ),
    }
    gathered
        .left_out
        .iter()
        .for_each(|line| say!("Left out {line}"));
    let bar = output::progress_bar("Learning", PROGRESS_STEPS);
    let fit = gathered.takes.fit(args.spreads, &mut |share| {
        bar.set_position((share * PROGRESS_STEPS as f32) as u64);
        true
    })?;
    drop(bar);
    let filter = fit.filter;

    let name = args
        .output
        .file_stem()
        .unwrap_or_default()
        .to_string_lossy();
    let preset = preset_of_fit(&name, &fit);
    preset.save(&args.output)?;
    if args.spreads {
        let values = preset.settings(&Extras::IDS)?;
        for spread in SPREADS {
            match values.get(spread) {
                0.0 => say!("{}: the takes show none that can be measured", spread.name),
                value => say!("{}: {}", spread.name, spread.show(value)),
            }
        }
    }
    say!(
        "The {count} takes differ by {:.2} dB per Bark band; remaining error {:.2} dB",
        filter.real.error_db(&Bands::default()),
        filter.error_db()
    );
    match &args.plot {
        Some(path) => figure(&name, count, &filter).save(path),
        None => Ok(()),
    }
}

/// The paper's Figure 5, and below it the two spreads together.
fn figure(name: &str, count: usize, filter: &FilterFit) -> Figure {
    let both = [&filter.real, &filter.fitted];
    let spreads = Lines {
        x: Axis::frequency(),
        y: Axis::linear("Standard deviation (dB)"),
        lines: vec![
            Line::new("Real", points(&filter.real.spread_db, 1.0)),
            Line::new("Generated", points(&filter.fitted.spread_db, 1.0)).dashed(),
        ],
    };
    Figure::new(&format!("{name}: differences between pairs of hits"))
        .row([
            profile_panel(&format!("Real: {count} takes"), &filter.real, &both),
            profile_panel("Generated from the first take", &filter.fitted, &both),
        ])
        .row([Panel::lines(
            &format!("Remaining error: {:.2} dB", filter.error_db()),
            spreads,
        )])
}

/// One profile, on a scale that has room for all of `beside`.
pub fn profile_panel(title: &str, profile: &Profile, beside: &[&Profile]) -> Panel {
    const HEADROOM: f32 = 1.15;
    let top_db = HEADROOM
        * beside
            .iter()
            .map(|other| peak(&other.largest_db))
            .fold(1.0, f32::max);
    let lines = vec![
        Line::new("Standard deviation", points(&profile.spread_db, 1.0)).colour(0),
        Line::new("", points(&profile.spread_db, -1.0)).colour(0),
        Line::new("Largest", points(&profile.largest_db, 1.0))
            .colour(1)
            .dashed(),
        Line::new("", points(&profile.largest_db, -1.0))
            .colour(1)
            .dashed(),
    ];
    let (x, y) = (
        Axis::frequency(),
        Axis::linear("Difference (dB)").within(-top_db..=top_db),
    );
    Panel::lines(title, Lines { x, y, lines })
}

/// The bands that are heard.
fn points(bands_db: &Bands, sign: f32) -> impl Iterator<Item = (f32, f32)> {
    let heard = bands_db.iter().enumerate().filter(|(_, db)| **db > 0.0);
    heard.map(move |(band, db)| (band_centre_hz(band), sign * db))
}
