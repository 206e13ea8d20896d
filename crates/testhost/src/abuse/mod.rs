//! What a long night on stage and a careless host can do to a plugin. The tests run each trial
//! briefly, and `cargo xtask soak` at length. A trial panics when the plugin fails it.

mod crowds;
mod endurance;
mod inputs;
mod state;
mod storms;
mod text;

use std::time::Instant;

use anyhow::Result;
#[cfg(target_os = "linux")]
pub use crowds::thread_ids;
pub use crowds::{allocated_mb, churn_as_clap, churn_as_vst3, crowd, resident_mb};
pub use endurance::{long_run, starved_worker};
pub use inputs::bad_input;
pub use state::{bad_state, state_during_processing};
pub use storms::storms;
pub use text::parameter_text;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;

use crate::host::{DEFAULT_RATE_HZ, Event, Plugin, Score};
use crate::measure::{band_distance_db, during, level_db, third_octaves_db};
use crate::suite::{ONE2MANY, PRODUCTS, Product};
use crate::{bundle, signal};

/// How long a trial goes on.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Effort {
    /// About a second.
    Quick,
    /// Minutes.
    Soak,
}

impl Effort {
    fn pick<T>(self, quick: T, soak: T) -> T {
        if self == Self::Quick { quick } else { soak }
    }
}

/// Calls the macro `$with` with the name of every trial.
#[macro_export]
macro_rules! for_trials {
    ($with:ident) => {
        $with! {
            parameter_text, bad_input, bad_state, state_during_processing, storms, crowd,
            churn_as_clap, churn_as_vst3, starved_worker, long_run
        }
    };
}

/// Runs every trial whose name, with its plugin's ID, contains `filter`.
pub fn soak(filter: &str) -> Result<()> {
    macro_rules! named {
        ($($trial:ident),*) => { [$((stringify!($trial), $trial as fn(Product, Effort))),*] };
    }
    bundle::all(bundle::Build::Checked)?;
    let mut count = 0;
    for (name, trial) in for_trials!(named) {
        for product in PRODUCTS {
            let title = format!("{} {name}", product.id);
            if title.contains(filter) {
                let started = Instant::now();
                trial(product, Effort::Soak);
                println!("{title}: passed in {:.0?}", started.elapsed());
                count += 1;
            }
        }
    }
    anyhow::ensure!(count > 0, "no trial's name contains {filter:?}");
    Ok(())
}

/// The length of [`ordinary_use`].
const USE_S: f64 = 1.5;
/// When [`ordinary_use`] freezes.
const FREEZE_S: f64 = 0.6;

/// Noise that puts any of the plugins to work. Endless freezes it afresh, and then hears nothing.
fn ordinary_use(product: Product) -> Score {
    let noise = |seconds| [1, 2].map(|seed| signal::noise(seed, DEFAULT_RATE_HZ, seconds));
    if product.freezes() {
        let score = Score::seconds(USE_S).input(&noise(FREEZE_S));
        score
            .at(0.0, Event::set("Freeze", false))
            .at(FREEZE_S, Event::set("Freeze", true))
    } else if product == ONE2MANY {
        // Each use gets a new filter, which at the default Amount would change the colour.
        Score::seconds(USE_S)
            .input(&noise(USE_S))
            .at(0.0, Event::set("Amount", 0.1))
    } else {
        Score::seconds(USE_S).input(&noise(USE_S))
    }
}

/// A plugin that has been through [`ordinary_use`], and what it played.
fn used(product: Product) -> (Plugin, Audio) {
    let mut plugin = Plugin::checked(product);
    let output = plugin.render(&ordinary_use(product));
    (plugin, output)
}

/// Asserts that the last half seconds of two renders have the same level and colour.
#[track_caller]
fn assert_ends_alike(actual: &Audio, expected: &Audio, when: &str) {
    const LEVEL_DB: f32 = 1.5;
    const COLOUR_DB: f32 = 2.5;
    const AUDIBLE_DB: f32 = -50.0;
    let [actual, expected] = [actual, expected].map(|audio| {
        let end = during(audio, 0, audio.duration_s() - 0.5..audio.duration_s());
        (level_db(end), third_octaves_db(end, audio.sample_rate_hz()))
    });
    assert!(expected.0 > AUDIBLE_DB, "{when}: the reference is silent");
    let (level_db, colour_db) = (
        actual.0 - expected.0,
        band_distance_db(&actual.1, &expected.1),
    );
    assert!(
        level_db.abs() < LEVEL_DB && colour_db < COLOUR_DB,
        "{when}: the level is {level_db:+.1} dB off, and the colour {colour_db:.1} dB"
    );
}
