//! A recording that goes on for ever.

use velvet_dsp::audio::Frames;
use velvet_dsp::live::Playback;
use velvet_dsp::parameter::{Parameter, Value, Values};
use velvet_dsp::sustain::parameters::{ALL, LENGTH, METHOD};
use velvet_dsp::sustain::{LENGTH_S, Method, steadiest_part};
use velvet_dsp::texture::{self, LONGEST_SOURCE_S};
use velvet_files::preset::Plugin;

use crate::builder::Builder;
use crate::error::Error;
use crate::preset;
use crate::recording::Recording;
use crate::remote::Remote;
use crate::stream::{self, Cursor, Stream};

/// Plays a recording without end and with no audible loop: rain, a crowd, an engine or a held note.
///
/// ```
/// use velvet::{Ambience, endless::PITCH};
/// # let hum = (0..48_000).map(|n| 0.1 * (0.02 * n as f32).sin()).collect();
/// # let hum = velvet::Recording::new(vec![hum], 44_100)?;
/// # let mut interleaved = [0.0; 4_096];
///
/// let mut ambience = Ambience::new(&hum, 48_000)?;
/// ambience.set(PITCH, 2.0);
/// ambience.fill(&mut interleaved); // on the audio thread
/// # assert!(interleaved.iter().any(|sample| *sample > 0.05));
/// # Ok::<(), velvet::Error>(())
/// ```
///
/// All analysis is done as it is built. After that no call allocates, locks or waits.
pub struct Ambience {
    playback: Box<Playback>,
    values: Values,
    remote: Remote<Self>,
    cursor: Cursor,
    sample_rate_hz: u32,
}

impl Ambience {
    /// Chooses the method that suits the first 60 s of `recording`, as `velvet extend` does.
    pub fn new(recording: &Recording, sample_rate_hz: u32) -> Result<Self, Error> {
        Self::builder(recording, sample_rate_hz).build()
    }

    /// For a preset, or for the parameters that the analysis depends on: Method, Length, Order,
    /// Precise, Shortest Event, the region and Seed. Give each ambience of one recording its own seed.
    pub fn builder(recording: &Recording, sample_rate_hz: u32) -> Builder<'_, Self> {
        Builder::new(recording, sample_rate_hz)
    }

    /// The method that plays.
    pub fn method(&self) -> Method {
        self.values.choice(METHOD)
    }

    /// Moves one of the [`endless`](crate::endless) parameters, smoothly.
    pub fn set(&mut self, parameter: &Parameter, value: impl Value) {
        self.remote.set(parameter, value);
    }

    /// Writes the next frames, left and right in turn.
    pub fn fill(&mut self, interleaved: &mut [f32]) {
        stream::fill(self, interleaved);
    }
}

impl Builder<'_, Ambience> {
    /// Analyses the recording, which takes time: do it while a scene loads.
    pub fn build(self) -> Result<Ambience, Error> {
        let (sample_rate_hz, shortest_s) = (self.sample_rate_hz()?, f64::from(*LENGTH_S.start()));
        let mut values = self.changed(match &self.preset {
            Some(name) => preset::factory(Plugin::Endless, name)?.settings(&[])?,
            None => Values::new(ALL),
        });
        let mut source = (self.recording).sounding(shortest_s, LONGEST_SOURCE_S, sample_rate_hz)?;
        let is_chosen = self.preset.is_some() || self.changes.iter().any(|(own, _)| *own == METHOD);
        if !is_chosen && texture::advise(&source).is_texture() {
            values.set(METHOD, Method::Texture(texture::Method::Texture));
        }
        if !values.choice::<Method>(METHOD).is_texture() {
            let frames = (values.seconds(LENGTH) * sample_rate_hz as f32).round() as usize;
            source = source.excerpt(steadiest_part(&source, frames.min(source.frames())));
        }
        Ok(Ambience {
            playback: Box::new(Playback::new(&source, &values, sample_rate_hz)),
            remote: Remote::new(&values),
            values,
            cursor: Cursor::new(),
            sample_rate_hz,
        })
    }
}

impl Iterator for Ambience {
    type Item = [f32; 2];

    #[inline]
    fn next(&mut self) -> Option<[f32; 2]> {
        self.cursor.next(|| {
            let method = self.values.get(METHOD);
            (self.remote).follow(|parameter, value| _ = self.values.set(parameter, value));
            self.values.set(METHOD, method);
            self.playback
                .render(&self.values, !self.remote.is_stopped())
        })
    }
}

impl Stream for Ambience {
    fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    fn remote(&self) -> Remote<Self> {
        self.remote.clone()
    }
}
