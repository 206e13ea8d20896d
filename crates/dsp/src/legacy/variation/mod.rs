//! The calls of `variation` that take or give its settings structs.

pub(crate) mod settings;

pub use settings::{Patch, Settings};

use crate::variation::{
    Event, FilterFit, Humanizer, LearnError, Observer, One2Many, Program, ProgramFit, Takes,
};

/// The filter that was learned.
#[deprecated(since = "0.3.0", note = "use `FilterFit`")]
pub type Lesson = FilterFit;

/// All that was learned.
#[derive(Clone, Copy, Debug, PartialEq)]
#[non_exhaustive]
#[deprecated(since = "0.3.0", note = "use `ProgramFit`")]
pub struct Study {
    /// The filter, fitted on top of the scatter and the spreads.
    pub lesson: Lesson,
    /// With that filter, the scatter of each band, and the spreads if they were asked for.
    pub patch: Patch,
}

impl From<&Study> for ProgramFit {
    fn from(study: &Study) -> Self {
        let (filter, program) = (study.lesson, Program::from(&study.patch));
        Self { filter, program }
    }
}

impl Takes {
    /// Fits the filter alone.
    #[deprecated(since = "0.3.0", note = "use `Takes::fit`")]
    pub fn learn(&self, go_on: &mut dyn FnMut(f32) -> bool) -> Result<Lesson, LearnError> {
        Ok(self.fit_parts(false, false, go_on)?.filter)
    }

    /// Fits the filter, the scatter and, if asked to, the spreads.
    #[deprecated(since = "0.3.0", note = "use `Takes::fit`")]
    pub fn study(
        &self,
        with_spreads: bool,
        go_on: &mut dyn FnMut(f32) -> bool,
    ) -> Result<Study, LearnError> {
        let fit = self.fit(with_spreads, go_on)?;
        let (lesson, patch) = (fit.filter, Patch::from(&fit.program));
        Ok(Study { lesson, patch })
    }
}

impl Humanizer {
    /// Makes the next frame a hit, if the trigger is MIDI and the hold is over.
    #[deprecated(since = "0.3.0", note = "use `One2Many`")]
    pub fn note_on(&mut self, settings: &Settings) {
        self.strike(&Program::from(&Patch::from(settings)).values);
    }

    /// Filters `channels` in place. A channel or sidechain that is missing or short counts as
    /// silence, and so do NaN and infinity.
    #[deprecated(since = "0.3.0", note = "use `One2Many`")]
    pub fn process(
        &mut self,
        settings: &Settings,
        channels: &mut [&mut [f32]],
        sidechain: &[&[f32]],
        mut report: &mut dyn FnMut(Event),
    ) {
        let program = Program::from(&Patch::from(settings));
        self.play(&program, channels, sidechain, &mut report);
    }
}

impl<O: Observer> One2Many<O> {
    /// The parameters, the bands and the seed together.
    #[deprecated(since = "0.3.0", note = "use `One2Many::program`")]
    pub fn patch(&self) -> &Patch {
        self.released.get_or_init(|| self.program().into())
    }
}
