//! Plays a texture in real time.

use std::ops::Range;

use super::detours::Detours;
use super::methods::random::{HALF_OVERLAP_S, RUN_S};
use super::model::Model;
use super::playhead::Playhead;
use super::source::Scale;
use super::splice::{Cut, Splice};
use super::strays::{Stray, Strays};
use super::walk::Walk;
use crate::signal::audio::Frames;
use crate::signal::level::dot;
use crate::{CHUNK, Chunk};

const MOST_CHANNELS: usize = 2;
/// A shorter region has nothing to cut, and gives silence.
const FEWEST_FRAMES: usize = 16;
/// With no model, this many evenly spaced places are sampled for sound before each grain.
const PROBES: usize = 32;
/// A place sounds if it has this share of the mean power of all that were sampled.
const SOUNDING_SHARE: f32 = 0.1;

/// Plays one or two channels of a source, cut and joined without end.
#[derive(Clone, Debug)]
pub struct Player {
    first_channel: usize,
    walk: Walk,
    /// `None` until the first frame is played. It counts from `region_start`.
    playhead: Option<Playhead>,
    region_start: usize,
    /// Whether the next cut was chosen with a model.
    has_model: bool,
    splices: [Splice; MOST_CHANNELS],
    detours: Detours,
}

/// What a call to [`Player::render`] plays.
struct Material<'a, S> {
    source: &'a S,
    region: Range<usize>,
    model: Option<&'a Model>,
    variety: f32,
}

impl<S> Material<'_, S> {
    fn strays(&self) -> &[Stray] {
        self.model.map_or(&[], |model| &model.strays)
    }
}

impl Default for Player {
    fn default() -> Self {
        Self::new()
    }
}

impl Player {
    /// A player that has been started with seed 0 and channel 0.
    pub fn new() -> Self {
        Self {
            first_channel: 0,
            walk: Walk::new(0),
            playhead: None,
            region_start: 0,
            has_model: false,
            splices: Default::default(),
            detours: Detours::new(Strays::Keep),
        }
    }

    /// Starts afresh, playing the source's channels from `first_channel` on. Players with one seed
    /// cut at the same places, whichever channels they play. Never allocates.
    pub fn start(&mut self, seed: u64, first_channel: usize) {
        (self.first_channel, self.walk, self.playhead) = (first_channel, Walk::new(seed), None);
        self.detours = Detours::new(self.detours.mode);
    }

    /// Says what becomes of the model's strays, from the next join on. At first they are kept.
    pub fn set_strays(&mut self, strays: Strays) {
        self.detours.mode = strays;
    }

    /// The frame of the source that is now playing; in a crossfade, that of the louder side.
    pub fn position(&self) -> usize {
        self.playhead.map_or(0, |Playhead { now, cut, .. }| {
            self.region_start + now.checked_sub(cut.from).map_or(now, |past| cut.to + past)
        })
    }

    /// Overwrites the first one or two chunks of `output`, at the source's rate. Never allocates.
    ///
    /// `model` must have been made from `region` of `source`. Until there is one, random grains
    /// play. `variety` goes from the best-matching joins at 0 to free ones at 1.
    pub fn render(
        &mut self,
        source: &impl Frames,
        region: Range<usize>,
        model: Option<&Model>,
        variety: f32,
        output: &mut [Chunk],
    ) {
        let material = Material {
            source,
            region,
            model,
            variety: crate::signal::level::sanitise(variety).clamp(0.0, 1.0),
        };
        if material.region.len() < FEWEST_FRAMES {
            return output.fill([0.0; CHUNK]);
        }
        let mut head = self.playhead.unwrap_or_else(|| {
            let start = self.opening(&material);
            self.plan(&material, 0..0, None, (start, start))
        });
        if model.is_some() && !self.has_model && head.now <= head.cut.start() {
            head = self.plan(&material, 0..0, Some(head.now), (head.entry, head.now));
        }
        let mut done = 0;
        while done < CHUNK {
            if let Some(landing) = head.landing() {
                head = self.plan(
                    &material,
                    head.entry..head.cut.from,
                    Some(landing.1),
                    landing,
                );
            }
            let run = head.advance(CHUNK - done);
            let channels = output
                .iter_mut()
                .zip(&mut self.splices)
                .zip(self.first_channel..);
            for ((chunk, splice), channel) in channels {
                let read = |start, samples: &mut [f32]| {
                    let place = [self.region_start, start];
                    (self.detours).read(material.strays(), source, channel, place, samples)
                };
                run.play(read, splice, source.sample_rate_hz(), &mut chunk[done..]);
            }
            done += run.frames;
        }
        self.playhead = Some(head);
    }

    /// Chooses the next cut. `played` and `heard` are as for [`Detours::update`].
    fn plan(
        &mut self,
        material: &Material<impl Frames>,
        played: Range<usize>,
        heard: Option<usize>,
        (entry, now): (usize, usize),
    ) -> Playhead {
        (self.detours).update(material.strays(), played, heard, material.region.len());
        (self.region_start, self.has_model) = (material.region.start, material.model.is_some());
        let planned = material.model.and_then(|model| {
            let start = model.span.start;
            let (entry, now) = (entry.saturating_sub(start), now.checked_sub(start)?);
            let cut = self.walk.next(&model.graph, entry, now, material.variety)?;
            Some(cut.moved(start))
        });
        let cut = planned.unwrap_or_else(|| self.random_cut(material, now));
        Playhead { entry, now, cut }
    }

    /// Ends a plain grain; or, with a model, leaves at once a place that it has no way out of.
    fn random_cut(&mut self, material: &Material<impl Frames>, now: usize) -> Cut {
        let frames = material.region.len();
        let scale = Scale::new(frames, material.source.sample_rate_hz());
        let longest_half = scale.frames(HALF_OVERLAP_S);
        let room = frames.saturating_sub(now);
        let half_fade = longest_half.min(room / 2).max(1);
        let wait = match material.model {
            Some(_) => 0,
            None => {
                let run_s = self.walk.random.between(RUN_S.start, RUN_S.end);
                scale.frames(run_s - 2.0 * HALF_OVERLAP_S)
            }
        };
        Cut {
            from: now + wait.min(room.saturating_sub(2 * half_fade)) + half_fade,
            to: self.opening(material).max(half_fade),
            half_fade,
            ..Cut::default()
        }
    }

    /// A random place that sounds, and can be played on from.
    fn opening(&mut self, material: &Material<impl Frames>) -> usize {
        if let Some(model) = material.model {
            return model.span.start + self.walk.opening(&model.graph);
        }
        let (source, region) = (material.source, &material.region);
        let scale = Scale::new(region.len(), source.sample_rate_hz());
        let room = region.len() - scale.frames(RUN_S.start + HALF_OVERLAP_S);
        let offset = self.walk.random.unit();
        let place = |probe: usize| ((probe as f32 + offset) / PROBES as f32 * room as f32) as usize;
        let powers: [f32; PROBES] = std::array::from_fn(|probe| {
            let samples = &mut [0.0; CHUNK][..CHUNK.min(region.len() - room)];
            let power = |channel| {
                source.read(channel, region.start + place(probe), samples);
                dot(samples, samples)
            };
            (0..source.channel_count()).map(power).sum()
        });
        let limit = SOUNDING_SHARE * powers.iter().sum::<f32>() / PROBES as f32;
        let mut sounding = (0..PROBES).filter(|&probe| powers[probe] >= limit);
        let choice = self.walk.random.index(sounding.clone().count());
        place(sounding.nth(choice).unwrap_or(0))
    }
}
