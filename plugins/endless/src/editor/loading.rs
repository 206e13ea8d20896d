//! Puts files into slots.

use std::ops::RangeInclusive;
use std::path::{Path, PathBuf};
use std::sync::Arc;

use velvet_dsp::audio::Frames;
use velvet_dsp::live::{Play, Slot, StoredCapture, chosen_slot};
use velvet_dsp::sustain::parameters::{FREEZE, PLAY, POSITION};
use velvet_dsp::sustain::{Method, Placement, Take, steadiest_start};
use velvet_dsp::texture::LONGEST_SOURCE_S;
use velvet_files::{Length, Warning};
use velvet_kit::ui::{Done, Outcome, Progress, file_name};

use super::slots::starting_at;
use crate::labels::Label;
use crate::state::State;

/// The share of a load that is reading; the rest is analysis.
const READING: f32 = 0.7;
/// The engine has no room for a segment at a higher rate.
const HIGHEST_RATE_HZ: u32 = 192_000;

struct Loaded {
    stored: StoredCapture,
    has_more_channels: bool,
    warning: Option<Warning>,
}

/// One file replaces what its slot holds, and several fill the empty ones from there on. If any
/// cannot be read, nothing changes.
pub fn load(
    state: &State,
    paths: &[PathBuf],
    dropped_on: Option<usize>,
    progress: &Progress,
) -> Outcome {
    let (chosen, store) = (chosen_slot(&state.knobs.values()), state.shared().store());
    let first = dropped_on.unwrap_or(chosen);
    let may_replace = |slot| slot == first && (paths.len() == 1 || dropped_on.is_some());
    let free =
        starting_at(first).filter(|&slot| may_replace(slot) || store.slots()[slot][0].is_none());
    let places: Vec<_> = free.zip(paths).collect();
    if places.is_empty() {
        return Err("no slot is empty: clear some, or drop one file at a time".into());
    }
    let mut files = Vec::new();
    for (index, (_, path)) in places.iter().enumerate() {
        let [from, to] = [0.0, READING].map(|done| (index as f32 + done) / places.len() as f32);
        files.push(read(state, path, progress, from..=to)?);
    }

    let values = &state.knobs.values();
    state.shared().edit(values, |store| {
        for (&(slot, _), file) in places.iter().zip(&files) {
            let mut captures = Slot::default();
            captures[0] = Some(file.stored.clone());
            store.replace(slot, captures);
        }
    });
    for &(slot, path) in &places {
        let name = path
            .file_stem()
            .unwrap_or_default()
            .to_string_lossy()
            .into_owned();
        (state.labels).put(
            slot,
            Label {
                name,
                ..state.labels.get(slot)
            },
        );
    }

    let heard = places.iter().position(|&(slot, _)| slot == chosen);
    let next = match (values.choice(PLAY), values.is_on(FREEZE)) {
        (Play::Keys, _) if heard.is_some() => ". MIDI notes play it",
        (Play::Drone, false) if heard.is_some() => ". Freeze plays it",
        _ => "",
    };
    let told = places.iter().zip(&files).map(|(&(slot, path), file)| {
        let channels = if file.has_more_channels {
            ", its first two channels,"
        } else {
            ""
        };
        format!("{}{channels} into slot {}", file_name(path), slot + 1)
    });
    let left_out = match paths.len() - places.len() {
        0 => String::new(),
        count => format!(". No slot was empty for {count} more"),
    };
    let told = Vec::from_iter(told).join(", ");
    let mut done = Done::changed(format!("Loaded {told}, and turned Lock on{next}{left_out}"));
    if let Some(index) = heard {
        done = (done.with_value("position", 100.0 * files[index].stored.placement.position))
            .with_value("region_start", 0.0)
            .with_value("region_end", 100.0);
    }
    let warning = files.into_iter().find_map(|file| file.warning);
    Ok(done.with_warning(warning).with_value("lock", 1.0))
}

/// With the segment on the file's steadiest stretch.
fn read(
    state: &State,
    path: &Path,
    progress: &Progress,
    shares: RangeInclusive<f32>,
) -> Result<Loaded, Box<dyn std::error::Error + Send + Sync>> {
    let loaded = progress.read(path, Length::First(LONGEST_SOURCE_S), shares.clone())?;
    let rate_hz = loaded.audio.sample_rate_hz().min(HIGHEST_RATE_HZ);
    let (audio, values) = (&loaded.audio.resampled(rate_hz), &state.knobs.values());
    let length = Placement::from(values).frames(audio, Method::Velvet).len();
    let share = steadiest_start(audio, length) as f32 / (audio.frames() - length).max(1) as f32;
    // Position has steps, and a take placed between two would be analysed twice.
    let placement = Placement {
        position: state.knobs[POSITION].nearest(100.0 * share) / 100.0,
        region: [0.0, 1.0],
        ..Placement::from(values)
    };
    progress.check(*shares.end())?;
    let mut stored = StoredCapture::new(Arc::new(Take::new(audio)), placement, None, values);
    state.shared().prepare(&mut stored.capture);
    Ok(Loaded {
        stored,
        has_more_channels: audio.channel_count() > 2,
        warning: loaded.warning,
    })
}
