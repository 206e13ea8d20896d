//! Removes the bursts that a bad byte makes in floats, or in what a lossy codec decodes.
//!
//! They can be 60 dB above full scale. Float files may also be over it by right, so a burst must
//! be short, and stand far out from the sound on both sides.

use std::ops::Range;

/// +6 dBFS. Lossy codecs overshoot a loud master by less.
const CEILING: f32 = 2.0;
/// A few packets. Anything longer is a loud sound.
const LONGEST_FRAMES: usize = 8_192;

/// A codec's window spreads a burst this far.
const WINDOW_FRAMES: usize = 2_048;
const LOSSY_RATIO: f32 = 4.0;
/// Its skirts are followed in blocks this long, while they are this much above the sound around.
const SKIRT_FRAMES: usize = 64;
const SKIRT_RATIO: f32 = 1.25;

/// A bad float is judged by this many samples on each side.
const NEIGHBOURS: usize = 32;
/// The neighbours of a band-limited click reach a fifth of it, so no click stands out this far.
const LONE_RATIO: f32 = 8.0;
/// Several bad floats in a row are random, and some of them are enormous.
const RUN_RATIO: f32 = 1e3;
/// An impulse in silence is taken as meant, up to this level.
const LOUDEST_IMPULSE: f32 = 16.0;

/// Returns where the bursts were, in order.
pub fn remove(channels: &mut [Vec<f32>], is_lossy: bool) -> Vec<Range<usize>> {
    let mut removed = Vec::new();
    for samples in channels {
        let reach = if is_lossy {
            2 * WINDOW_FRAMES
        } else {
            NEIGHBOURS
        };
        for run in overs(samples, reach) {
            let burst = match is_lossy {
                _ if run.len() > LONGEST_FRAMES => None,
                true => decoded_burst(samples, run),
                false => is_bad_floats(samples, &run).then_some(run),
            };
            removed.extend(burst.inspect(|burst| erase(samples, burst.clone())));
        }
    }
    merged(removed)
}

/// `ranges` in order, joined where they touch.
pub fn merged(mut ranges: Vec<Range<usize>>) -> Vec<Range<usize>> {
    ranges.sort_by_key(|range| range.start);
    ranges.dedup_by(|next, last| {
        let touches = next.start <= last.end;
        if touches {
            last.end = last.end.max(next.end);
        }
        touches
    });
    ranges
}

/// The runs of samples over the ceiling, joined across `reach`.
fn overs(samples: &[f32], reach: usize) -> Vec<Range<usize>> {
    let mut runs: Vec<Range<usize>> = Vec::new();
    for (frame, _) in (samples.iter().enumerate()).filter(|(_, x)| level(**x) > CEILING) {
        match runs.last_mut() {
            Some(run) if frame <= run.end + reach => run.end = frame + 1,
            _ => runs.push(frame..frame + 1),
        }
    }
    runs
}

/// What is not finite becomes silence in any case.
fn level(sample: f32) -> f32 {
    if sample.is_finite() {
        sample.abs()
    } else {
        0.0
    }
}

fn peak(samples: &[f32]) -> f32 {
    samples.iter().copied().map(level).fold(0.0, f32::max)
}

/// The peaks of the `count` samples before `run`, and after it.
fn sides(samples: &[f32], run: &Range<usize>, count: usize) -> [f32; 2] {
    let wide = widened(run, count, samples.len());
    [wide.start..run.start, run.end..wide.end].map(|side| peak(&samples[side]))
}

fn widened(run: &Range<usize>, count: usize, end: usize) -> Range<usize> {
    run.start.saturating_sub(count)..end.min(run.end + count)
}

fn decoded_burst(samples: &[f32], run: Range<usize>) -> Option<Range<usize>> {
    let spread = widened(&run, WINDOW_FRAMES, samples.len());
    let [before, after] = sides(samples, &spread, WINDOW_FRAMES);
    let around = before.max(after);
    let is_loud = |block: &&[f32]| peak(block) > SKIRT_RATIO * around;
    let earlier = samples[spread.start..run.start].rchunks(SKIRT_FRAMES);
    let later = samples[run.end..spread.end].chunks(SKIRT_FRAMES);
    let start = run.start - earlier.take_while(is_loud).map(<[f32]>::len).sum::<usize>();
    let end = run.end + later.take_while(is_loud).map(<[f32]>::len).sum::<usize>();
    let stands_out = spread.len() < samples.len() && peak(&samples[run]) >= LOSSY_RATIO * around;
    stands_out.then(|| widened(&(start..end), SKIRT_FRAMES, samples.len()))
}

fn is_bad_floats(samples: &[f32], run: &Range<usize>) -> bool {
    let ([before, after], top) = (sides(samples, run, NEIGHBOURS), peak(&samples[run.clone()]));
    // The direct sound of a synthetic impulse response stands out too, but nothing precedes it.
    let is_onset = 4.0 * before <= after && top <= (RUN_RATIO * after).max(LOUDEST_IMPULSE);
    let ratio = if run.len() == 1 {
        LONE_RATIO
    } else {
        RUN_RATIO
    };
    !is_onset && run.len() < samples.len() && top >= ratio * before.max(after)
}

/// One sample is bridged, since a zero in its place would be a click.
fn erase(samples: &mut [f32], burst: Range<usize>) {
    let neighbour = |frame: usize| {
        samples
            .get(frame)
            .filter(|x| x.is_finite())
            .map_or(0.0, |x| *x)
    };
    let bridge = (neighbour(burst.start.wrapping_sub(1)) + neighbour(burst.end)) / 2.0;
    let value = if burst.len() == 1 { bridge } else { 0.0 };
    samples[burst].fill(value);
}
