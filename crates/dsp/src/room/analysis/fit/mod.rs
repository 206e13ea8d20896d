//! Turns a [`Response`] into a [`Model`].

mod bandwidth;
mod coherence;
mod corrected;
mod curves;
mod octaves;
mod paper;
pub mod start;
mod target;

use std::ops::RangeInclusive;

use super::character::Character;
use super::check::{DecayMap, Mismatch};
use super::decay::Decay;
use super::exact;
use super::model::{Late, Model, Path};
use super::paths::Paths;
use super::response::{Origin, Response};
use crate::room::controls::EngineChoice;
use crate::room::dimensions::{MOST_CHANNELS, frames};
use crate::room::tail::network::TailsModel;
use crate::signal::audio::Frames;
use crate::signal::random::{Random, child_seed};
use coherence::Coherence;
use target::{Target, render};

/// A shorter recording is padded with silence for fitting.
const SHORTEST_S: f32 = 0.1;

/// How the tail is fitted.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Fit {
    /// Frames that suit the room, with gains in sixteen bands that are corrected against the
    /// rendered response.
    #[default]
    Best,
    /// As the paper prints it: fixed frames up to 2 s, each with an order-10 all-pole filter.
    /// The tail ends with the last frame, and follows no band's decay control.
    Paper,
}

/// What a model is fitted for.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct FitOptions {
    /// The method.
    pub fit: Fit,
    /// The rate that the model will play at.
    pub sample_rate_hz: u32,
    /// One or two.
    pub channels: usize,
    /// Chooses the velvet noise.
    pub seed: u64,
}

impl FitOptions {
    /// The rates that the light model can play at.
    pub const SAMPLE_RATES_HZ: RangeInclusive<u32> = 8_000..=768_000;
    /// The rates that a room can play at, by convolution if need be.
    pub const PLAYABLE_RATES_HZ: RangeInclusive<u32> = 1_000..=1_536_000;

    /// The best fit, in two channels.
    pub fn stereo(sample_rate_hz: u32) -> Self {
        Self {
            fit: Fit::Best,
            sample_rate_hz,
            channels: MOST_CHANNELS,
            seed: 0,
        }
    }
}

/// How hard a fit tries.
#[derive(Clone, Copy, PartialEq, PartialOrd)]
enum Method {
    Paper,
    /// Matches the octaves' figures, one side at a time. Stored projects rely on its very samples.
    Basic,
    /// Also follows the decay map, a gap after the direct sound, and the coherence of the sides.
    Close,
    /// The same with twice as much of the bass as measured, which costs a little more to play.
    LongBass,
}

impl Model {
    /// Fits a room, or plays the recording itself where the fit would be wrong.
    pub fn fit(response: &Response, options: &FitOptions) -> Self {
        Self::fit_while(response, options, &mut |_| true).expect("nothing stops the fit")
    }

    /// Like [`Model::fit`], but tells `go_on` the share that is done, and gives up if it says no.
    pub fn fit_while(
        response: &Response,
        options: &FitOptions,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Option<Self> {
        Self::fit_as(EngineChoice::Auto, response, options, go_on)
    }

    /// Like [`Model::fit_while`], for the chosen engine. To Auto, [`Fit::Paper`] is a choice of the model.
    pub fn fit_as(
        engine: EngineChoice,
        response: &Response,
        options: &FitOptions,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Option<Self> {
        let (lowest_hz, highest_hz) = FitOptions::PLAYABLE_RATES_HZ.into_inner();
        let options = &FitOptions {
            sample_rate_hz: options.sample_rate_hz.clamp(lowest_hz, highest_hz),
            channels: options.channels.clamp(1, MOST_CHANNELS),
            ..*options
        };
        let exact =
            |reason| exact::model(response, options.sample_rate_hz, options.channels, reason);
        let is_free = engine == EngineChoice::Auto && options.fit == Fit::Best;
        let unfit = match response.character {
            Character::Room => None,
            Character::Filter => Some(Mismatch::NoReverberation),
            Character::Swell | Character::Doubtful(_) => Some(Mismatch::NoDecay),
        };
        go_on(0.0).then_some(())?;
        if engine == EngineChoice::Exact {
            return Some(exact(None));
        } else if !FitOptions::SAMPLE_RATES_HZ.contains(&options.sample_rate_hz) {
            return Some(exact(Some(Mismatch::SampleRate)));
        } else if is_free && unfit.is_some() {
            return Some(exact(unfit));
        } else if is_free && decays_slowly(response) {
            return Some(exact(Some(Mismatch::SlowDecay)));
        }
        let methods: &[Method] = match (options.fit, response.origin) {
            (Fit::Paper, _) => &[Method::Paper],
            (_, Origin::File) => &[Method::Close, Method::LongBass],
            _ => &[Method::Basic, Method::Close, Method::LongBass],
        };
        let mut model = fit(response, options, methods[0], go_on)?;
        for &method in &methods[1..] {
            if model.mismatch.is_some() && unfit.is_none() {
                model = fit(response, options, method, go_on)?;
            }
        }
        model.mismatch = unfit.or(model.mismatch);
        Some(match model.mismatch {
            Some(_) if is_free => exact(model.mismatch),
            _ => model,
        })
    }
}

fn decays_slowly(response: &Response) -> bool {
    const LONGEST_T30_S: f32 = 40.0;
    let audio = response.audio();
    let t30_s = || Decay::of(audio.channel(0), audio.sample_rate_hz()).t30_s;
    audio.duration_s() > f64::from(LONGEST_T30_S / 2.0)
        && (t30_s().iter().flatten()).any(|&t30_s| t30_s > LONGEST_T30_S)
}

fn fit(
    response: &Response,
    options: &FitOptions,
    method: Method,
    go_on: &mut dyn FnMut(f32) -> bool,
) -> Option<Model> {
    let (rate, is_close) = (options.sample_rate_hz, method >= Method::Close);
    let bass_s = if method == Method::LongBass {
        start::LONG_BASS_S
    } else {
        start::BASS_S
    };
    let Paths {
        mut recorded,
        count,
        measured_gain,
    } = Paths::new(response.audio(), rate, options.channels, false);
    let gap = if is_close {
        start::gap(&recorded, rate)
    } else {
        0
    };
    let before_gap: Vec<Vec<f32>> = recorded
        .iter_mut()
        .map(|path| path.drain(..gap).collect())
        .collect();
    recorded
        .iter_mut()
        .for_each(|path| path.resize(path.len().max(frames(SHORTEST_S, rate)), 0.0));
    let is_mono = recorded.len() < count;
    let split = |samples: &[f32]| {
        let direct = start::direct(samples, rate);
        let early = match method {
            Method::Paper => start::early_until(paper::EARLY_S, samples, &direct, rate),
            _ => start::early(samples, &direct, bass_s, rate),
        };
        (direct, early)
    };
    let mut starts: Vec<_> = (0..count)
        .map(|path| split(&recorded[path % recorded.len()]))
        .collect();
    if is_mono {
        start::decorrelate(&mut starts[1].1, rate);
    }
    if is_mono && is_close {
        // The second side is to match the recording as it would be with that side's early part.
        let change = start::minus(starts[0].1.clone(), &starts[1].1);
        recorded.push(start::minus(recorded[0].clone(), &change));
    }
    let is_checked = response.origin != Origin::Factory;
    let checked = recorded.iter().filter(|_| is_checked);
    let maps: Vec<DecayMap> = checked.map(|path| DecayMap::new(path, rate)).collect();
    let followed = if is_close { &maps[..] } else { &[] };
    let contour = curves::contour(
        &recorded,
        followed,
        (method == Method::Paper).then(paper::borders_s),
        rate,
    );
    let lowpass_hz = is_checked
        .then(|| bandwidth::cliff_hz(&recorded[0], rate))
        .flatten();

    let (mut paths, mut targets) = (Vec::new(), Vec::new());
    for (index, (direct, early)) in starts.into_iter().enumerate() {
        let own = index % recorded.len();
        let samples = &recorded[own][..];
        let mut start = early.clone();
        start.iter_mut().zip(&direct).for_each(|(x, y)| *x += y);
        targets.push(Target {
            samples,
            start,
            contour: &contour,
            map: followed.get(own),
            bass_s,
            lowpass_hz: lowpass_hz.filter(|_| is_close),
            sample_rate_hz: rate,
        });
        paths.push(Path {
            direct: [&before_gap[index % before_gap.len()][..], &direct].concat(),
            convolved: early,
        });
    }

    let (mut pairs, mut decays, mut mismatch) = (Vec::new(), Vec::new(), None);
    for (pair, targets) in targets.chunks(MOST_CHANNELS).enumerate() {
        let first = pair * MOST_CHANNELS;
        let go_on =
            &mut |share: f32| go_on((first as f32 + share * targets.len() as f32) / count as f32);
        let seeds =
            (first..first + targets.len()).map(|index| child_seed(options.seed, index as u64));
        let randoms: Vec<Random> = seeds.map(Random::new).collect();
        let coherence = match targets {
            [left, right] if !is_mono => {
                Some(Coherence::measured([left.samples, right.samples], rate))
            }
            [left, _] if is_close => Some(Coherence::diffuse(left.samples, rate)),
            _ => None,
        };
        let mut tails = fit_tails(targets, method, coherence.as_ref(), randoms, go_on)?;
        if method == Method::Basic {
            // These two mend what the basic fit leaves wrong, and change nothing else.
            for tail in &mut tails.sides {
                (tail.lowpass_hz, tail.has_basic_loop) = (lowpass_hz, false);
            }
        }
        let rendered = render(targets, &tails, targets[0].samples.len());
        for (side, target) in
            targets
                .iter()
                .enumerate()
                .take(if is_mono { 1 } else { MOST_CHANNELS })
        {
            let both = target.decays(&rendered[side]);
            mismatch =
                mismatch.or_else(|| maps.get(first + side)?.mismatch(&rendered[side], &both));
            decays.push(both);
        }
        if let Some(wanted) = coherence.filter(|_| is_checked && method == Method::Basic) {
            /// More than unrelated noises show by chance.
            const MOST_DISTANCE: f32 = 0.3;
            let got = Coherence::measured([&rendered[0], &rendered[1]], rate);
            mismatch =
                mismatch.or((wanted.distance(&got) > MOST_DISTANCE).then_some(Mismatch::Coherence));
        }
        pairs.push(tails);
    }
    let [measured, modelled] = decays.swap_remove(0);
    Some(Model {
        sample_rate_hz: rate,
        paths,
        late: Late::Velvet(pairs),
        onset: gap,
        contour,
        measured_gain,
        measured,
        modelled,
        mismatch,
    })
}

/// The tails that one source gives.
fn fit_tails(
    targets: &[Target],
    method: Method,
    coherence: Option<&Coherence>,
    mut randoms: Vec<Random>,
    go_on: &mut dyn FnMut(f32) -> bool,
) -> Option<TailsModel> {
    if method >= Method::Close {
        return corrected::fit(targets, coherence, &mut randoms, go_on);
    }
    let mut sides = Vec::new();
    for (side, (target, random)) in targets.chunks(1).zip(randoms.chunks_mut(1)).enumerate() {
        let go_on = &mut |share: f32| go_on((side as f32 + share) / targets.len() as f32);
        match method {
            Method::Paper => sides.push(paper::fit(&target[0], &mut random[0])),
            _ => sides.extend(corrected::fit(target, None, random, go_on)?.sides),
        }
    }
    Some(TailsModel {
        sides,
        coupling: None,
    })
}
