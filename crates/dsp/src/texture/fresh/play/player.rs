//! Puts a new bed, its hum and new events together, a hop at a time.

use super::grains::{Grains, Wish};
use super::oscillators::Oscillators;
use super::schedule::{Cue, Schedule};
use super::score::Score;
use super::steering::{Steering, Stem};
use super::voice::{Start, Voice};
use crate::signal::level::db_to_gain;
use crate::signal::random::child_seed;
use crate::signal::resampler::Resampler;
use crate::texture::envelopes::mean;
use crate::texture::fresh::equaliser::{Equaliser, HOP, Hop, Levels, Overlap};
use crate::texture::fresh::layers::{LONGEST_LEAD_S, Layers};
use crate::texture::graph::Graph;
use crate::texture::splice::Splice;
use crate::{CHUNK, Chunk};

const MOST_VOICES: usize = 12;
/// Intensity moves over about this long.
const SMOOTHING_S: f32 = 0.08;

/// Plays one or two channels of [`Layers`]. Only [`Player::new`] allocates.
pub struct Player {
    /// Which channels of the source are played. Players with one seed agree in all else.
    pub channels: [usize; 2],
    /// The only part that is heard, if any.
    pub stem: Option<Stem>,
    equaliser: Equaliser,
    resampler: Resampler,
    voices: Box<[Option<Voice>]>,
    state: Box<State>,
}

/// All that starts afresh.
struct State {
    seed: u64,
    score: Score,
    grains: Grains,
    schedule: Schedule,
    oscillators: Oscillators,
    /// Of the grains, and of the bands that have a beat.
    paths: [Path; 2],
    swell_db: Levels,
    intensity: f32,
    /// Frames made, and events started.
    frames: u64,
    started: u64,
    hops: [Hop; 2],
    /// Of the frames in `hops`.
    played: usize,
}

struct Path {
    splices: [Splice; 2],
    overlaps: [Overlap; 2],
}

impl State {
    fn new(seed: u64) -> Self {
        Self {
            seed: child_seed(seed, 0),
            score: Score::new(child_seed(seed, 1)),
            grains: Grains::new(child_seed(seed, 2)),
            schedule: Schedule::new(child_seed(seed, 3)),
            oscillators: Oscillators::new(child_seed(seed, 4)),
            paths: [(); 2].map(|()| Path {
                splices: Default::default(),
                overlaps: [Overlap::SILENT; 2],
            }),
            swell_db: Levels::default(),
            intensity: 0.0,
            frames: 0,
            started: 0,
            hops: [[0.0; HOP]; 2],
            played: HOP,
        }
    }
}

impl Player {
    pub fn new() -> Self {
        Self {
            channels: [0, 1],
            stem: None,
            equaliser: Equaliser::new(),
            resampler: Resampler::short(),
            voices: vec![None; MOST_VOICES].into(),
            state: Box::new(State::new(0)),
        }
    }

    pub fn start(&mut self, seed: u64) {
        *self.state = State::new(seed);
        self.voices.fill(None);
    }

    /// Where in the source each event that sounds begins.
    pub fn sounding(&self, layers: &Layers) -> impl Iterator<Item = usize> {
        let voices = self
            .voices
            .iter()
            .flatten()
            .filter(|voice| voice.has_started());
        voices.filter_map(|voice| Some(layers.events.get(voice.event)?.start))
    }

    /// Overwrites the one or two chunks of `output`. The model must stay the same from the start on.
    pub fn render(
        &mut self,
        graph: &Graph,
        layers: &Layers,
        steering: &Steering,
        output: &mut [Chunk],
    ) {
        let count = output
            .len()
            .min(layers.bed.flat.channel_count())
            .min(self.channels.len());
        if self.state.frames == 0 {
            self.state.intensity = steering.intensity;
            self.state.score.open(graph, steering);
            self.look_ahead(
                graph,
                layers,
                steering,
                HOP,
                graph.scale.frames(LONGEST_LEAD_S),
            );
            // This fills the equaliser.
            self.make_hop(graph, layers, steering, count);
            self.state.played = HOP;
        }
        if self.state.played == HOP {
            self.make_hop(graph, layers, steering, count);
        }
        for (chunk, hop) in output
            .iter_mut()
            .zip(self.state.hops[..count].iter().cycle())
        {
            chunk.copy_from_slice(&hop[self.state.played..][..CHUNK]);
        }
        self.state.played += CHUNK;
    }

    fn make_hop(&mut self, graph: &Graph, layers: &Layers, steering: &Steering, count: usize) {
        let share = (HOP as f32 / layers.sample_rate_hz as f32 / SMOOTHING_S).min(1.0);
        let gap = steering.intensity - self.state.intensity;
        self.state.intensity =
            steering.intensity - crate::signal::level::sanitise((1.0 - share) * gap);
        let steering = &Steering {
            intensity: self.state.intensity,
            ..*steering
        };

        let pace = self.state.score.pace(layers, steering.fresh);
        // The equaliser delays the bed by a hop.
        self.look_ahead(
            graph,
            layers,
            steering,
            HOP + graph.scale.frames(LONGEST_LEAD_S),
            pace,
        );
        self.make_bed(graph, layers, steering, pace, count);
        if self.stem == Some(Stem::Events) {
            self.state.hops = [[0.0; HOP]; 2];
        }
        while let Some(cue) = self.state.schedule.take_due(layers, self.state.frames) {
            self.start_voice(layers, cue, steering);
        }
        for place in &mut self.voices {
            if let Some((event, voice)) = place
                .as_mut()
                .and_then(|v| Some((layers.events.get(v.event)?, v)))
            {
                voice.add(
                    event,
                    &self.resampler,
                    self.channels,
                    &mut self.state.hops[..count],
                );
                place.take_if(|voice| voice.is_over(event));
            }
        }
        (self.state.frames, self.state.played) = (self.state.frames + HOP as u64, 0);
    }

    /// Cues the events of the next `frames` of the score. The first is heard `delay` frames from now.
    fn look_ahead(
        &mut self,
        graph: &Graph,
        layers: &Layers,
        steering: &Steering,
        delay: usize,
        frames: usize,
    ) {
        let (state, mut done) = (&mut *self.state, 0);
        while done < frames {
            let run = state.score.scout(graph, steering, frames - done);
            state
                .schedule
                .follow(layers, run, state.frames + (delay + done) as u64, steering);
            done += run.frames;
        }
    }

    fn make_bed(
        &mut self,
        graph: &Graph,
        layers: &Layers,
        steering: &Steering,
        pace: usize,
        count: usize,
    ) {
        let (state, bed, channels) = (&mut *self.state, &layers.bed, self.channels);
        let (plain, position) = (state.score.moment(layers), state.score.position());
        let moment = &steering.moment(bed, plain);
        state.swell_db = plain.swell_db;
        let wish = Wish {
            bed,
            moment,
            scale: graph.scale,
            fresh: steering.fresh,
            keeps_time: layers.keeps_time,
        };
        let hops = &mut state.hops[..count];
        hops.fill([0.0; HOP]);
        for (is_beat, path) in [false, true].into_iter().zip(&mut state.paths) {
            let is_heard = bed.beating.contains(&is_beat);
            let (mut inputs, mut done) = ([[0.0; HOP]; 2], 0);
            let frames = if is_beat { pace } else { HOP };
            while done < frames {
                let run = match is_beat {
                    true => state.score.advance(layers, frames - done),
                    false => state.grains.advance(&wish, frames - done),
                };
                let sides = inputs.iter_mut().zip(&mut path.splices).zip(channels);
                for ((input, splice), channel) in sides.take(count * usize::from(is_heard)) {
                    let read = |start, samples: &mut [f32]| bed.flat.read(channel, start, samples);
                    run.play(read, splice, layers.sample_rate_hz, &mut input[done..]);
                }
                done += run.frames;
            }
            if is_heard {
                self.equaliser.set(
                    &bed.bands,
                    &moment.swell_db,
                    &bed.beating.map(|beats| beats == is_beat),
                );
                for ((hop, input), overlap) in
                    hops.iter_mut().zip(&mut inputs).zip(&mut path.overlaps)
                {
                    self.equaliser.process(overlap, input);
                    hop.iter_mut().zip(input).for_each(|(sum, x)| *sum += *x);
                }
            }
        }
        // A hum is a machine's, and follows the weather only half way.
        let gain = db_to_gain((mean(&moment.swell_db) - mean(&plain.swell_db)) / 2.0);
        state
            .oscillators
            .add(&layers.hum, position, gain, channels, hops);
    }

    fn start_voice(&mut self, layers: &Layers, cue: Cue, steering: &Steering) {
        let state = &mut *self.state;
        let is_wanted =
            |event: &&_| self.stem != Some(Stem::Bed) && steering.rate(event) > cue.least_rate;
        let Some(event) = layers.events.get(cue.event).filter(is_wanted) else {
            return;
        };
        // An event over itself would sound doubled, so it waits.
        if !event.habits.is_steady
            && self
                .voices
                .iter()
                .flatten()
                .any(|voice| voice.event == cue.event)
        {
            let onset = cue.onset + (event.clip.frames() + HOP) as u64;
            return state.schedule.push(Cue { onset, ..cue });
        }
        if let Some(place) = self.voices.iter_mut().find(|place| place.is_none()) {
            let (onset, seed) = (
                cue.onset.saturating_sub(state.frames),
                child_seed(state.seed, state.started),
            );
            let band = layers
                .bed
                .band(event.centre_hz / layers.sample_rate_hz as f32);
            let swell_db = state.swell_db[band] - layers.bed.moment(event.onset()).swell_db[band];
            let gain_db = event.habits.following * swell_db + steering.event_gain_db();
            let start = Start {
                onset: onset as usize,
                gain_db,
                fresh: steering.fresh,
                seed,
            };
            *place = Some(Voice::new(cue.event, event, layers.sample_rate_hz, start));
            state.started += 1;
        }
    }
}
