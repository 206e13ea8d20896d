//! One stream of a sound at any pitch: source, formant correction, varispeed.

use super::formant::{Designer, FormantFilter, Shift};
use super::shaping::Shaping;
use super::sound::{Drive, Sound};
use super::source::Source;
use super::stand_in::StandIn;
use super::tone::Tone;
use super::tracks::walk::Cycle;
use super::velvet::Arena;
use super::vibrato::Modulator;
use crate::parameter::Values;
use crate::signal::buffer::{STEREO, add_ramped};
use crate::signal::ramp::Ramp;
use crate::signal::random::child_seed;
use crate::signal::shelves::BANDS;
use crate::signal::varispeed::{self, FASTEST, Varispeed};
use crate::sustain::analysis::partials::Phases;
use crate::sustain::analysis::tracks::Tracks;
use crate::sustain::analysis::variant;
use crate::sustain::parameters::*;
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
    /// Whether the stand-in may play while a very dense source warms up, so that no block is slow.
    pub may_warm_up: bool,
}

impl Voicing {
    /// Transposed by `extra_semitones` more, with the pulses still as dense in the output.
    pub fn new(values: &Values, extra_semitones: f32, channel_count: usize) -> Self {
        let semitones = values.get(PITCH) + extra_semitones;
        let variant = variant::chosen(values);
        Self {
            semitones,
            formant: values.share(FORMANT),
            may_warm_up: variant.timing().has_stand_in,
            drive: Drive {
                density_hz: values.get(DENSITY) / (semitones / 12.0).exp2(),
                shaping: Shaping::new(values),
                width: values.share(WIDTH),
                motion: variant.motion(values),
                steering: crate::sustain::recipe::steering(values),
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
    modulator: Modulator,
    /// Plays in place of the source until there is a model, and the source has warmed up.
    stand_in: Option<StandIn>,
    /// How much longer the source warms up; `None` until it has been started.
    warm_up_chunks: Option<usize>,
    /// Whether the source will never need transposing.
    is_plain: bool,
    seed: u64,
    varispeed: Varispeed,
    formant_filter: FormantFilter,
    tone: Tone,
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
            source: Source::new(chunk_rate_hz),
            modulator: Modulator::new(chunk_rate_hz),
            stand_in: None,
            warm_up_chunks: None,
            is_plain: false,
            seed: 0,
            varispeed: Varispeed::new(),
            formant_filter: FormantFilter::new(designer),
            tone: Tone::new(sample_rate_hz),
            sample_rate_hz: sample_rate_hz.into(),
            semitones: Ramp::new(0.0, PITCH_SMOOTHING_S, chunk_rate_hz),
            formant: Ramp::new(0.0, FORMANT_SMOOTHING_S, chunk_rate_hz),
            transposition: (1.0, 1.0),
        }
    }

    pub fn start(&mut self, sound: Sound, voicing: &Voicing, seed: u64) {
        self.semitones.jump(voicing.semitones);
        self.formant.jump(voicing.formant_for(sound));
        self.modulator
            .start(voicing.drive.shaping.vibrato, child_seed(seed, 2));
        (self.seed, self.warm_up_chunks, self.is_plain) = (seed, None, false);
        if !sound.capture.recipe.variant.timing().has_stand_in || sound.model().is_some() {
            self.start_source(sound, voicing);
        }
        self.stand_in = (self.warm_up_chunks != Some(0)).then(|| StandIn::new(sound.segment, seed));
        self.varispeed.start(self.speed(sound));
        self.formant_filter.start();
        self.tone.start(&voicing.drive.shaping);
        self.transpose(sound);
    }

    /// Lets a voice that has just started carry on the partials and the vibrato of `old`, which has
    /// `unplayed` frames of its last chunk left, through a crossfade of `fade_frames`.
    pub fn follow(&mut self, sound: Sound, old: (&Self, Sound), unplayed: usize, fade_frames: u32) {
        let (old, old_sound) = old;
        if let Some((steady, old_steady)) = sound.steady().zip(old_sound.steady())
            && [steady, old_steady].map(|steady| steady.tones.phases) == [Phases::Measured; 2]
            && self.stand_in.is_none()
            && old.stand_in.is_none()
        {
            let middle = f64::from(fade_frames) / 2.0 * self.speed(sound);
            let (before, ahead) = (
                (&old.source.oscillators, &old_steady.tones),
                old.varispeed.frames_ahead(unplayed),
            );
            self.source
                .oscillators
                .follow(&steady.tones, before, ahead, middle);
            self.modulator.follow(&old.modulator);
        }
    }

    /// Lets a voice that has just started go on with the Fade and the Drift of `old`, on the same note.
    pub fn carry_on(&mut self, old: &Self, old_sound: Sound) {
        self.tone.follow(&old.tone);
        if old.plays_tracks(old_sound).is_some() {
            self.source.tracks.follow(&old.source.tracks);
        }
    }

    /// Makes all that moves in a voice which has just started come round with a loop. This takes time.
    pub fn close(&mut self, sound: Sound, voicing: &Voicing, cycle: Cycle) {
        self.modulator.is_regular = true;
        if let Some(tracks) = sound.tracks() {
            (self.source.tracks).close(tracks, &voicing.drive.shaping, cycle);
        }
    }

    /// Promises that a voice which has just started, with its model, will keep its `voicing`. This allocates.
    pub fn fix(&mut self, sound: Sound, voicing: &Voicing) {
        self.source
            .fix(sound.flattened(), &voicing.drive, self.seed);
        self.stand_in = None;
        let is_straight = sound.model().is_some_and(|model| model.flattened.is_none());
        self.is_plain = is_straight && voicing.semitones == 0.0 && self.speed(sound) == 1.0;
    }

    /// The next chunk of `voicing.drive.channel_count` channels.
    pub fn render(
        &mut self,
        sound: Sound,
        voicing: &Voicing,
        designer: &mut Designer,
        arena: &mut Arena,
    ) -> [Chunk; STEREO] {
        self.take_over(sound, voicing, arena);
        let (shaping, tracks) = (&voicing.drive.shaping, self.plays_tracks(sound));
        let fade = self.tone.advance(shaping);
        if let Some(tracks) = tracks {
            self.source.tracks.advance(tracks, shaping, fade);
        }
        let mut chunks = match self.is_plain {
            true => self.source.render(sound, &voicing.drive, arena),
            false => self.render_transposed(sound, voicing, designer, arena),
        };
        let band_powers = tracks.map_or([1.0; BANDS], |_| self.source.tracks.band_powers());
        let pitch_ratio = || (self.semitones.value() / 12.0).exp2();
        self.tone
            .process(&mut chunks, sound, pitch_ratio, band_powers);
        chunks
    }

    /// The sound's tracks, once the source is heard.
    fn plays_tracks<'a>(&self, sound: Sound<'a>) -> Option<&'a Tracks> {
        let is_waiting = self.stand_in.as_ref().and_then(StandIn::position).is_some();
        sound.tracks().filter(|_| !is_waiting)
    }

    fn render_transposed(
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
        let speed = (speed * self.vibrato(sound, voicing)).min(FASTEST);
        let mut transposed = self.varispeed.render(speed, || {
            let mut stream = || self.source.render(sound.flattened(), &voicing.drive, arena);
            let (mut chunks, has_handed_over) = match &mut self.stand_in {
                Some(stand_in) => stand_in.render(sound.segment, stream),
                None => (stream(), false),
            };
            self.stand_in.take_if(|_| has_handed_over);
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

    /// A partial's cycles per frame of output, and its phase on the next frame that is heard, with
    /// `unplayed` frames of the last chunk left. `None` while the stand-in plays.
    pub fn partial(&self, sound: Sound, index: usize, unplayed: usize) -> Option<(f64, f64)> {
        let tones = &sound.steady().filter(|_| self.stand_in.is_none())?.tones;
        let cycles = tones.partials.get(index)?.frequency_hz / tones.sample_rate_hz;
        let ahead = self.varispeed.frames_ahead(unplayed);
        let phase = (self.source.oscillators).phase_after(tones, index, -ahead);
        Some((cycles * self.transposition.0, phase.arg()))
    }

    /// Frames of the take that are being read: at most `most` of the taps, or the one place.
    pub fn places(&self, sound: Sound, most: usize, mut each: impl FnMut(usize)) {
        match self.stand_in.as_ref().and_then(StandIn::position) {
            Some(position) => each(sound.capture.recipe.region.start + position),
            None => self.source.noise.places(sound, most, each),
        }
    }

    /// Source frames per output frame. A note too high to play folds down by octaves, in tune.
    pub fn speed(&self, sound: Sound) -> f64 {
        let rates = f64::from(sound.segment.sample_rate_hz()) / self.sample_rate_hz;
        let speed = rates * (f64::from(self.semitones.value()) / 12.0).exp2();
        (speed / (speed / FASTEST).log2().ceil().max(0.0).exp2()).min(FASTEST)
    }

    fn start_source(&mut self, sound: Sound, voicing: &Voicing) {
        let (sound, drive) = (sound.flattened(), &voicing.drive);
        self.source.start(sound, drive, self.seed);
        let chunks = voicing
            .may_warm_up
            .then(|| self.source.warm_up_chunks(sound, drive));
        self.warm_up_chunks = chunks.or(Some(0));
    }

    /// Starts the source when the model arrives, and once it has warmed up, hands over to it with
    /// its partials in phase with the stand-in's.
    fn take_over(&mut self, sound: Sound, voicing: &Voicing, arena: &mut Arena) {
        let Some(position) = self.stand_in.as_ref().and_then(StandIn::position) else {
            return;
        };
        if self.warm_up_chunks.is_none() && sound.model().is_some() {
            self.start_source(sound, voicing);
        }
        let (Some(stand_in), Some(chunks)) = (&mut self.stand_in, &mut self.warm_up_chunks) else {
            return;
        };
        let drive = &voicing.drive;
        if *chunks > 0 {
            *chunks -= 1;
            return self.source.warm_up(sound.flattened(), drive, arena);
        }
        let mut correlation = 0.0;
        let flattened = sound.model().and_then(|model| model.flattened.as_ref());
        let place = flattened.map_or(position as f32, |flat| flat.place_of(position as f32));
        if let Some(steady) = sound.steady()
            && steady.tones.phases == Phases::Measured
        {
            let from_middle = f64::from(place) - sound.segment.frames() as f64 / 2.0;
            self.source.oscillators.seek(&steady.tones, from_middle);
            correlation = steady.tone_share(drive.motion_for(sound)).sqrt();
        }
        if let Some(tracks) = sound.tracks() {
            (self.source.tracks).take_over(tracks, place, &mut self.source.oscillators);
        }
        stand_in.hand_over(sound.segment, correlation);
    }

    /// The factor on the speed. The stand-in has the note's own vibrato.
    fn vibrato(&mut self, sound: Sound, voicing: &Voicing) -> f64 {
        let own = self
            .plays_tracks(sound)
            .and_then(|tracks| self.source.tracks.vibrato(tracks));
        if let Some(factor) = own {
            return factor;
        }
        let vibrato = sound
            .model()
            .and_then(|model| model.flattened.as_ref()?.vibrato);
        match vibrato.filter(|_| self.stand_in.is_none()) {
            Some(vibrato) => self
                .modulator
                .advance(vibrato, voicing.drive.shaping.vibrato),
            None => 1.0,
        }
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
