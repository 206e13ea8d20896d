//! Pictures of the editors for the manual, taken from the bundles' real windows as they play.

use std::f32::consts::TAU;
use std::path::{Path, PathBuf};
use std::process::Command;
use std::time::{Duration, Instant};
use std::{env, fs};

use anyhow::Result;
use tempfile::TempDir;
use velvet_dsp::Audio;
use velvet_dsp::filter::{BUTTERWORTH_Q, Svf, Tuning};
use velvet_dsp::random::Random;
use velvet_files::{Depth, write_wav};

use velvet_testhost::bundle::{self, Build};
use velvet_testhost::desktop::{self, Desktop};
use velvet_testhost::host::{DEFAULT_RATE_HZ, Event, Plugin, Score};
use velvet_testhost::suite::{ENDLESS, ONE2MANY, Product, ROOM};
use velvet_testhost::{signal, workspace};

/// Twice the usual, so that the pictures are sharp on any screen.
const DPI: u32 = 192;
const RATE_HZ: f32 = DEFAULT_RATE_HZ as f32;
/// Long enough to fill every scrolling display, and for a busy machine to catch up.
const TAKEN_AT_S: f64 = 18.3;
const SCORE_S: f64 = 24.0;
const MORE_CONTROLS: [u16; 2] = [100, 340];

pub fn run(folder: Option<PathBuf>, build: Build) -> Result<()> {
    let folder = folder.unwrap_or(workspace::root().join("assets/screenshots"));
    let Some(bundles) = desktop::bundles() else {
        fs::create_dir_all(&folder)?;
        let mut again = Command::new(env::current_exe()?);
        again.args(env::args_os().skip(1));
        desktop::run_on_new_screen(&mut again, &bundle::all(build)?)?;
        println!("Wrote the pictures to {}", folder.display());
        return Ok(());
    };
    let desktop = Desktop::connect()?;
    desktop.set_dpi(DPI)?;
    for scene in scenes() {
        scene.take(&desktop, &bundles, &folder)?;
    }
    Ok(())
}

struct Scene {
    name: &'static str,
    product: Product,
    /// Where the editor is clicked first, at 100 %.
    click: Option<[u16; 2]>,
    /// Dropped on the editor then.
    files: Vec<(&'static str, Vec<f32>)>,
    score: Score,
}

fn scenes() -> [Scene; 4] {
    let playing = |input| Score::seconds(SCORE_S).input(&[input]).paced();
    let beat = || pattern(0.25, |index| (drum(0), [1.0, 0.45, 0.7, 0.45][index % 4]));
    let takes = ["Snare 1.wav", "Snare 2.wav", "Snare 3.wav", "Snare 4.wav"]
        .into_iter()
        .zip(1..);
    let endless = |name, click| Scene {
        name,
        product: ENDLESS,
        click,
        files: Vec::new(),
        score: playing(pattern(1.5, |index| (chord(index), 1.0)))
            .at(9.9, Event::set("Freeze", true)),
    };
    [
        endless("endless", None),
        endless("endless-full", Some(MORE_CONTROLS)),
        Scene {
            name: "one2many",
            product: ONE2MANY,
            click: None,
            files: takes.map(|(name, seed)| (name, drum(seed))).collect(),
            score: playing(beat()),
        },
        Scene {
            name: "room",
            product: ROOM,
            click: None,
            files: vec![("Hall.wav", hall())],
            score: playing(beat()),
        },
    ]
}

impl Scene {
    fn take(&self, desktop: &Desktop, bundles: &Path, folder: &Path) -> Result<()> {
        let scratch = TempDir::new()?;
        let mut paths = Vec::new();
        for (name, samples) in &self.files {
            let (path, audio) = (
                scratch.path().join(name),
                Audio::mono(samples.clone(), DEFAULT_RATE_HZ),
            );
            write_wav(&path, &audio, Depth::default())?;
            paths.push(path);
        }
        let shoot = |plugin: &mut Plugin| {
            let (started, mut editor) = (Instant::now(), desktop.open(plugin)?);
            if let Some(place) = self.click {
                editor.click(place.map(|along| along * (DPI / 96) as u16))?;
            }
            // A new screen's pointer is in its middle, where it would raise a tooltip.
            editor.act(&["mousemove 0 0"])?;
            if !paths.is_empty() {
                editor.drop_files(&paths)?;
            }
            editor.wait(Duration::from_secs_f64(TAKEN_AT_S).saturating_sub(started.elapsed()))?;
            editor
                .picture()?
                .save(&folder.join(format!("{}.png", self.name)))
        };
        let mut outcome = Ok(());
        Plugin::bundled(bundles, self.product)?
            .set_offline(false)
            .render_while(&self.score, |plugin| {
                outcome = shoot(plugin);
                false
            });
        outcome
    }
}

fn sound(duration_s: f32, mut at: impl FnMut(f32) -> f32) -> Vec<f32> {
    (0..(duration_s * RATE_HZ) as usize)
        .map(|frame| at(frame as f32 / RATE_HZ))
        .collect()
}

/// A sound and its gain for each step.
fn pattern(step_s: f32, step: impl Fn(usize) -> (Vec<f32>, f32)) -> Vec<f32> {
    let mut mix = sound(SCORE_S as f32, |_| 0.0);
    for (index, start) in (0..mix.len())
        .step_by((step_s * RATE_HZ) as usize)
        .enumerate()
    {
        let (samples, gain) = step(index);
        mix[start..]
            .iter_mut()
            .zip(samples)
            .for_each(|(sum, sample)| *sum += gain * sample);
    }
    mix
}

fn chord(index: usize) -> Vec<f32> {
    const CHORDS: [[u8; 4]; 3] = [[45, 57, 64, 69], [41, 53, 60, 69], [43, 55, 62, 71]];
    signal::strum(&CHORDS[index % CHORDS.len()], DEFAULT_RATE_HZ, 1.5)
}

/// A snare whose skin and wires differ a little with `seed`.
fn drum(seed: u64) -> Vec<f32> {
    let mut random = Random::new(seed);
    let (skin_hz, wires) = (random.between(180.0, 200.0), random.between(0.25, 0.35));
    sound(0.25, |time_s| {
        let skin = 0.45 * (TAU * skin_hz * time_s).sin() * (-time_s / 0.035).exp();
        skin + wires * random.between(-1.0, 1.0) * (-time_s / 0.045).exp()
    })
}

/// An impulse response whose lows outlast its highs.
fn hall() -> Vec<f32> {
    const DECAYS_S: [f32; 3] = [2.6, 1.9, 0.9];
    let crossovers = [400.0, 4_000.0].map(|hz| Tuning::new(hz, BUTTERWORTH_Q, RATE_HZ));
    let (mut random, mut filters) = (Random::new(1), [Svf::default(), Svf::default()]);
    let mut response = sound(3.0, |time_s| {
        let lower = filters[0].split(&crossovers[0], random.between(-0.1, 0.1));
        let upper = filters[1].split(&crossovers[1], lower.high);
        let bands = [lower.low, upper.low, upper.high].into_iter().zip(DECAYS_S);
        bands
            .map(|(band, decay_s)| band * 1e-3f32.powf(time_s / decay_s))
            .sum()
    });
    response[0] = 0.9;
    response
}
