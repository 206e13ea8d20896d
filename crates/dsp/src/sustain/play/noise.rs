//! The noise of a source, by whichever method its sound offers.

use super::looper::Looper;
use super::sound::{Drive, Sound, add_widened};
use super::velvet::{Arena, ConvolvedTrain, Filter, Mix, VelvetNoise};
use crate::sustain::analysis::model::{Capture, Model};
use crate::sustain::method::Method;
use crate::{Chunk, texture};

enum Kind {
    Velvet,
    /// Offline only: the same samples as `Velvet`, for settings that do not move.
    Convolved(Vec<ConvolvedTrain>),
    Looped(Looper),
    Texture,
}

/// The state of every method, of which one is in use, so that starting never allocates.
pub(crate) struct Noise {
    kind: Kind,
    pub velvet: VelvetNoise,
    pub texture: texture::Stream,
}

impl Noise {
    pub fn new() -> Self {
        Self {
            kind: Kind::Velvet,
            velvet: VelvetNoise::new(),
            texture: texture::Stream::new(),
        }
    }

    /// Starts with the best that `sound` offers: velvet noise stands in for a missing prerender.
    pub fn start(&mut self, sound: Sound, drive: &Drive, seed: u64) {
        self.kind = if sound.capture.recipe.method.is_texture() {
            self.texture.start(seed);
            Kind::Texture
        } else if let Some(loops) = sound.model().and_then(|model| model.loops.as_ref()) {
            Kind::Looped(Looper::new(seed, loops[0].len()))
        } else {
            self.velvet
                .start(|channel| drive.train(sound, seed, channel));
            Kind::Velvet
        };
    }

    /// Promises that a noise which has just started will keep `drive` and `motion`, so that its
    /// pulses can be convolved far ahead. This allocates.
    pub fn fix(&mut self, sound: Sound, drive: &Drive, motion: f32, seed: u64) {
        let mix = mix(sound, drive, [motion; 2]);
        let convolved = |channel| {
            let mut response = vec![0.0; sound.segment.frames()];
            for filter in mix.filters().into_iter().flatten() {
                let gain = filter.gains[0] * filter.segment.gain(channel);
                let sums = response.iter_mut().zip(filter.segment.samples(channel));
                sums.for_each(|(sum, sample)| *sum += gain * sample);
            }
            ConvolvedTrain::new(&response, drive.train(sound, seed, channel), drive.width)
        };
        if matches!(self.kind, Kind::Velvet) && mix.steady_taps() > ConvolvedTrain::BREAK_EVEN_TAPS
        {
            self.kind = Kind::Convolved((0..drive.channel_count).map(convolved).collect());
        }
    }

    pub fn warm_up_chunks(&self, sound: Sound, drive: &Drive, motion: f32) -> usize {
        match self.kind {
            Kind::Velvet => mix(sound, drive, [motion; 2]).warm_up_chunks(),
            _ => 0,
        }
    }

    pub fn warm_up(&mut self, sound: Sound, drive: &Drive, arena: &mut Arena) {
        self.velvet.warm_up(&mix(sound, drive, [1.0; 2]), arena);
    }

    /// Adds the next chunk. Motion and Width are given for both of its ends.
    pub fn add(
        &mut self,
        sound: Sound,
        drive: &Drive,
        motions: [f32; 2],
        widths: [f32; 2],
        arena: &mut Arena,
        output: &mut [Chunk],
    ) {
        let model = sound.model();
        match &mut self.kind {
            Kind::Velvet => self.velvet.add(&mix(sound, drive, motions), arena, output),
            Kind::Convolved(trains) => {
                (trains.iter_mut().zip(output)).for_each(|(train, chunk)| train.add(chunk));
            }
            Kind::Looped(looper) => {
                // Played faster, an IFFT loop would come round soon enough to be heard.
                looper.advance(sound.capture.recipe.method == Method::Lp || drive.is_raised);
                let full = model.and_then(|model| model.loops.as_ref());
                let residual = (sound.steady()).and_then(|steady| steady.residual_loops.as_ref());
                for (loops, gains) in [(full, motions), (residual, stillness(motions))] {
                    let Some(loops) = loops else { continue };
                    for (channel, (chunk, noise)) in
                        output.iter_mut().zip(loops.iter().cycle()).enumerate()
                    {
                        let read = |is_own| {
                            if is_own {
                                looper.backwards(noise)
                            } else {
                                looper.forwards(noise)
                            }
                        };
                        add_widened(chunk, channel, gains, widths, read);
                    }
                }
            }
            Kind::Texture => {
                let Capture { take, recipe, .. } = sound.capture;
                self.texture.render(
                    &**take,
                    recipe.region(),
                    model.and_then(Model::texture),
                    &drive.steering,
                    output,
                );
            }
        }
    }

    /// Frames of the take that are being read: at most `most` of the taps, or a texture's places.
    pub fn places(&self, sound: Sound, most: usize, mut each: impl FnMut(usize)) {
        match self.kind {
            Kind::Velvet => (self.velvet.sample_places(most))
                .for_each(|place| each(sound.capture.recipe.region.start + place)),
            Kind::Texture => {
                let model = sound.model().and_then(Model::texture);
                (self.texture).places(sound.capture.recipe.region.start, model, each);
            }
            Kind::Convolved(_) | Kind::Looped(_) => {}
        }
    }
}

/// The segment, and the residual that Motion fades it to.
fn mix<'a>(sound: Sound<'a>, drive: &Drive, motions: [f32; 2]) -> Mix<'a> {
    let filter = |segment, gains| Filter { segment, gains };
    Mix {
        segment: filter(sound.segment, motions),
        residual: (sound.steady()).map(|steady| filter(&steady.residual, stillness(motions))),
        spacing_frames: drive.spacing_frames(sound),
        width: drive.width,
        channel_count: drive.channel_count,
    }
}

fn stillness(motions: [f32; 2]) -> [f32; 2] {
    motions.map(|motion| 1.0 - motion)
}
