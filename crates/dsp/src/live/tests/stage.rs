//! A new instance in a host with a transport, and what a player sends it.

use std::f64::consts::TAU;

pub use crate::live::{Endless, HeldBy};
pub use crate::processor::{Event, NoteEvent, NoteName, Processor, Transport};
pub use crate::signal::level::{gain_to_db, peak, rms};
pub use crate::sustain::parameters::*;
pub use crate::testing::assert_within_db;

use crate::parameter::{Parameter, Value};
use crate::signal::spectrum::Complex;

pub const RATE_HZ: u32 = 24_000;
/// The amplitude of a [`tone`].
pub const LOUD: f32 = 0.2;

pub struct Stage {
    pub endless: Endless,
    pub transport: Transport,
    pub block_frames: usize,
}

impl Stage {
    /// With no dry sound, steady partials, and past the start.
    pub fn new() -> Self {
        let (endless, transport) = (Endless::offline(RATE_HZ, 1), Transport::default());
        let mut stage = Self {
            endless,
            transport,
            block_frames: 256,
        };
        stage.set(DRY, DRY.min).set(MOTION, 0).rest(0.1);
        stage
    }

    /// With a tone that Capture holds.
    pub fn holding(hz: f64) -> Self {
        let mut stage = Self::new();
        stage.play(&tone(hz, 0.7));
        stage.tap(CAPTURE).rest(0.5);
        stage
    }

    pub fn set(&mut self, parameter: &Parameter, value: impl Value) -> &mut Self {
        self.endless.set(parameter, value.number());
        self
    }

    pub fn tap(&mut self, switch: &Parameter) -> &mut Self {
        self.set(switch, true).endless.process(&mut []);
        self.set(switch, false).endless.process(&mut []);
        self
    }

    pub fn send(&mut self, event: Event) -> &mut Self {
        self.endless.handle(event);
        self
    }

    pub fn note(&mut self, event: NoteEvent) -> &mut Self {
        self.send(Event::Note(event))
    }

    /// Starts the transport at a beat.
    pub fn roll(&mut self, tempo_bpm: f64, position_beats: f64) -> &mut Self {
        self.transport.is_playing = true;
        self.transport.tempo_bpm = Some(tempo_bpm);
        self.transport.position_beats = Some(position_beats);
        self.send(Event::Transport(self.transport))
    }

    pub fn play(&mut self, input: &[f32]) -> Vec<f32> {
        let mut output = input.to_vec();
        for block in output.chunks_mut(self.block_frames) {
            self.endless.handle(Event::Transport(self.transport));
            self.endless.process(&mut [block]);
            let Transport {
                tempo_bpm,
                position_beats,
                ..
            } = &mut self.transport;
            if let (Some(tempo_bpm), Some(beats)) = (tempo_bpm, position_beats) {
                *beats += block.len() as f64 / f64::from(RATE_HZ) * *tempo_bpm / 60.0;
            }
        }
        output
    }

    pub fn rest(&mut self, duration_s: f64) -> Vec<f32> {
        self.play(&vec![0.0; frames(duration_s)])
    }

    /// The amplitude of each frequency in the output, once any change is over.
    pub fn held<const COUNT: usize>(&mut self, tones_hz: [f64; COUNT]) -> [f32; COUNT] {
        let output = self.rest(1.0);
        tones_hz.map(|hz| amplitude(during(&output, 0.7, 1.0), hz))
    }

    #[track_caller]
    pub fn assert_holds(&mut self, hz: f64) {
        let output = self.rest(1.0);
        let end = during(&output, 0.7, 1.0);
        assert_within_db(amplitude(end, hz), LOUD, 2.0);
        assert_within_db(rms(end), LOUD / 2f32.sqrt(), 2.0);
    }

    pub fn can_undo(&self) -> bool {
        self.endless.engine().store().can_undo()
    }
}

pub fn frames(duration_s: f64) -> usize {
    (duration_s * f64::from(RATE_HZ)).round() as usize
}

pub fn during(samples: &[f32], from_s: f64, to_s: f64) -> &[f32] {
    &samples[frames(from_s)..frames(to_s)]
}

pub fn tone(hz: f64, duration_s: f64) -> Vec<f32> {
    let sample = |frame| LOUD * (TAU * hz * frame as f64 / f64::from(RATE_HZ)).sin() as f32;
    (0..frames(duration_s)).map(sample).collect()
}

/// Of the sinusoid at `hz`, through a Hann window.
pub fn amplitude(samples: &[f32], hz: f64) -> f32 {
    let count = samples.len() as f64;
    let turn = |(frame, &sample): (usize, &f32)| {
        let window = 1.0 - (TAU * frame as f64 / count).cos();
        Complex::cis(TAU * hz * frame as f64 / f64::from(RATE_HZ)) * window * f64::from(sample)
    };
    (2.0 * samples
        .iter()
        .enumerate()
        .map(turn)
        .sum::<Complex<f64>>()
        .norm()
        / count) as f32
}

/// The level of the quietest 50 ms, against that of a [`tone`].
pub fn deepest_db(samples: &[f32]) -> f32 {
    let levels = samples.chunks_exact(frames(0.05)).map(rms);
    gain_to_db(levels.fold(f32::MAX, f32::min) * 2f32.sqrt() / LOUD)
}

pub fn key(channel: u8, key: u8) -> NoteName {
    NoteName {
        id: None,
        channel: Some(channel),
        key: Some(key),
    }
}
