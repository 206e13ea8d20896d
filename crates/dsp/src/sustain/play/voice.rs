//! One stream of a sound at any pitch: source, formant correction, varispeed.

use super::formant::{Designer, FormantFilter, Shift};
use super::source::{Drive, Sound, Source};
use super::varispeed::{self, FASTEST, Varispeed};
use super::velvet::Arena;
use crate::ramp::Ramp;
use crate::sustain::settings::{Patch, Settings};
use crate::sustain::{STEREO, add_ramped};
use crate::{CHUNK, Chunk};

const PITCH_SMOOTHING_S: f32 = 0.02;
const FORMANT_SMOOTHING_S: f32 = 0.08;
/// What transposing pushes past the Nyquist frequency is made up for, by 12 dB at most.
const LEAST_SHARE_HEARD: f32 = 1.0 / 16.0;

/// The settings of one voice.
#[derive(Clone, Copy)]
pub(crate) struct Voicing {
    pub semitones: f32,
    pub formant: f32,
    pub drive: Drive,
}

impl Voicing {
    /// Transposed by `extra_semitones` more, with the pulses still as dense in the output.
    pub fn new(settings: &Patch, extra_semitones: f32, channel_count: usize) -> Self {
        let semitones = settings.pitch_semitones + extra_semitones;
        let Settings {
            width,
            motion,
            variety,
            formant,
            ..
        } = settings.settings;
        let density_hz = settings.density_hz.max(*crate::sustain::DENSITY_HZ.start())
            / (semitones / 12.0).exp2();
        Self {
            semitones,
            formant,
            drive: Drive {
                density_hz,
                width,
                motion,
                variety,
                channel_count,
                is_raised: semitones > 0.0,
            },
        }
    }

    fn formant_for(&self, sound: Sound) -> f32 {
        if sound.model().is_some() {
            self.formant
        } else {
            0.0
        }
    }
}

pub(crate) struct Voice {
    pub source: Source,
    varispeed: Varispeed,
    formant_filter: FormantFilter,
    sample_rate_hz: f64,
    semitones: Ramp,
    formant: Ramp,
    /// The speed and the makeup gain at the present pitch; kept because pitch seldom moves.
    transposition: (f64, f32),
}

impl Voice {
    pub fn new(sample_rate_hz: u32, designer: &Designer) -> Self {
        let chunk_rate_hz = sample_rate_hz as f32 / CHUNK as f32;
        Self {
            source: Source::new(),
            varispeed: Varispeed::new(),
            formant_filter: FormantFilter::new(designer),
            sample_rate_hz: sample_rate_hz.into(),
            semitones: Ramp::new(0.0, PITCH_SMOOTHING_S, chunk_rate_hz),
            formant: Ramp::new(0.0, FORMANT_SMOOTHING_S, chunk_rate_hz),
            transposition: (1.0, 1.0),
        }
    }

    pub fn start(&mut self, sound: Sound, voicing: &Voicing, seed: u64) {
        self.semitones.jump(voicing.semitones);
        self.formant.jump(voicing.formant_for(sound));
        self.source.start(sound, &voicing.drive, seed);
        self.varispeed.start(self.speed(sound));
        self.formant_filter.start();
        self.transpose(sound);
    }

    /// The next chunk of `voicing.drive.channel_count` channels.
    pub fn render(
        &mut self,
        sound: Sound,
        voicing: &Voicing,
        designer: &mut Designer,
        arena: &mut Arena,
    ) -> [Chunk; STEREO] {
        let earlier_makeup = self.transposition.1;
        self.semitones.aim(voicing.semitones);
        if !self.semitones.is_settled() {
            self.semitones.advance();
            self.transpose(sound);
        }
        self.formant.aim(voicing.formant_for(sound));
        let shift = Shift::new(self.semitones.value(), self.formant.advance());
        let correction = sound
            .model()
            .and_then(|model| model.contour.as_ref())
            .zip(shift);

        let (speed, makeup) = self.transposition;
        let mut transposed = self.varispeed.render(speed, || {
            let mut chunks = self.source.render(sound, &voicing.drive, arena);
            self.formant_filter.process(
                &mut chunks[..voicing.drive.channel_count],
                correction,
                designer,
            );
            chunks
        });
        if [earlier_makeup, makeup] != [1.0; 2] {
            for chunk in &mut transposed {
                let plain = std::mem::replace(chunk, [0.0; CHUNK]);
                add_ramped(chunk, &plain, [earlier_makeup, makeup]);
            }
        }
        transposed
    }

    /// Source frames per output frame. A note too high to play folds down by octaves, in tune.
    pub fn speed(&self, sound: Sound) -> f64 {
        let rates = f64::from(sound.segment.sample_rate_hz()) / self.sample_rate_hz;
        let speed = rates * (f64::from(self.semitones.value()) / 12.0).exp2();
        (speed / (speed / FASTEST).log2().ceil().max(0.0).exp2()).min(FASTEST)
    }

    fn transpose(&mut self, sound: Sound) {
        let speed = self.speed(sound);
        let heard = if speed == 1.0 {
            1.0
        } else {
            sound.segment.share_below(varispeed::cutoff(speed))
        };
        self.transposition = (speed, heard.max(LEAST_SHARE_HEARD).sqrt().recip());
    }
}
