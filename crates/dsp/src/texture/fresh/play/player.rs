//! Puts a new bed and new events together, a hop at a time.

use super::bed::BedPlayer;
use super::context::Context;
use super::events::EventPlayer;
use super::score::Score;
use super::steering::{Steering, Stem};
use crate::signal::level::sanitise;
use crate::signal::random::child_seed;
use crate::texture::fresh::equaliser::{Equaliser, HOP, Hop};
use crate::texture::fresh::layers::{LONGEST_LEAD_S, Layers};
use crate::texture::graph::Graph;
use crate::{CHUNK, Chunk};

/// Intensity moves over about this long.
const SMOOTHING_S: f32 = 0.08;

/// Plays one or two channels of [`Layers`]. Only [`Player::new`] allocates.
pub struct Player {
    /// Which channels of the source are played. Players with one seed agree in all else.
    pub channels: [usize; 2],
    /// The only part that is heard, if any.
    pub stem: Option<Stem>,
    pub events: EventPlayer,
    score: Box<Score>,
    bed: Box<BedPlayer>,
    equaliser: Equaliser,
    intensity: f32,
    hops: Box<[Hop; 2]>,
    /// Frames made in all, and how many of the last hop have been played.
    frames: u64,
    played: usize,
}

impl Player {
    pub fn new() -> Self {
        Self {
            channels: [0, 1],
            stem: None,
            events: EventPlayer::new(),
            score: Box::new(Score::new(0)),
            bed: Box::new(BedPlayer::new(0)),
            equaliser: Equaliser::new(),
            intensity: 0.0,
            hops: Box::new([[0.0; HOP]; 2]),
            frames: 0,
            played: HOP,
        }
    }

    pub fn start(&mut self, seed: u64) {
        *self.score = Score::new(child_seed(seed, 0));
        *self.bed = BedPlayer::new(child_seed(seed, 1));
        self.events.start(child_seed(seed, 2));
        (self.frames, self.played) = (0, HOP);
    }

    /// Overwrites the one or two chunks of `output`. The model must stay the same from the start on.
    pub fn render(
        &mut self,
        graph: &Graph,
        layers: &Layers,
        steering: &Steering,
        output: &mut [Chunk],
    ) {
        let (channels, steering) = (self.channels, *steering);
        let context = Context {
            graph,
            layers,
            steering,
            channels,
        };
        let count = (output.len().min(channels.len())).min(layers.bed.flat.channel_count());
        if self.frames == 0 {
            self.intensity = steering.intensity;
            self.score.open(graph, &steering);
            self.look_ahead(&context, 0, graph.scale.frames(LONGEST_LEAD_S));
            // This fills the equaliser.
            self.make_hop(context, count);
        }
        if self.played == HOP {
            self.make_hop(context, count);
            self.played = 0;
        }
        for (side, chunk) in output.iter_mut().enumerate() {
            chunk.copy_from_slice(&self.hops[side % count][self.played..][..CHUNK]);
        }
        self.played += CHUNK;
    }

    fn make_hop(&mut self, mut context: Context, count: usize) {
        let (layers, wanted) = (context.layers, context.steering.intensity);
        let kept = (1.0 - HOP as f32 / layers.sample_rate_hz as f32 / SMOOTHING_S).max(0.0);
        self.intensity = wanted - sanitise(kept * (wanted - self.intensity));
        context.steering.intensity = self.intensity;

        let pace = self.score.pace(layers, context.steering.fresh);
        self.look_ahead(&context, context.graph.scale.frames(LONGEST_LEAD_S), pace);
        let (swell_db, hops) = (self.score.moment(layers).swell_db, &mut self.hops[..count]);
        hops.fill([0.0; HOP]);
        (self.bed).add(&context, &mut self.score, pace, &mut self.equaliser, hops);
        match self.stem {
            Some(Stem::Bed) => context.steering.events = 0.0,
            Some(Stem::Events) => hops.fill([0.0; HOP]),
            None => {}
        }
        self.events.add(&context, self.frames, &swell_db, hops);
        self.frames += HOP as u64;
    }

    /// Cues the events of the next `frames` of the score, which the bed reaches `lead` frames from now.
    fn look_ahead(&mut self, context: &Context, lead: usize, frames: usize) {
        let mut done = 0;
        while done < frames {
            let run = (self.score).scout(context.graph, &context.steering, frames - done);
            // The equaliser delays the bed by a hop.
            let heard = self.frames + (HOP + lead + done) as u64;
            (self.events.schedule).follow(context.layers, run, heard, &context.steering);
            done += run.frames;
        }
    }
}
