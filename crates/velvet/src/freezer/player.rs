//! The half of a freezer that the audio thread holds.

use velvet_dsp::live::Endless;
use velvet_dsp::processor::Event;
use velvet_dsp::{CHUNK, Processor};

use super::controls::{Inbox, Settings, TRIGGERS};
use crate::worker::ThreadedAnalysis;

/// Holds the sound that was just played, with no audible loop: Endless FX, for a program.
///
/// ```
/// use velvet::{Freezer, endless::FREEZE};
///
/// let (mut freezer, controls) = Freezer::builder(48_000, 2).slots(1).build()?;
/// controls.set(FREEZE, true); // from any thread
/// # let [mut left, mut right] = [[0.0; 256]; 2];
/// freezer.process(&mut [&mut left, &mut right]); // on the audio thread
/// # Ok::<(), velvet::Error>(())
/// ```
///
/// No call allocates, locks or waits. Dropping it ends its worker, so do that on another thread.
pub struct Freezer {
    endless: Endless<ThreadedAnalysis>,
    inbox: Inbox,
    presses: [u32; TRIGGERS.len()],
    channel_count: usize,
}

impl Freezer {
    pub(super) fn new(
        mut endless: Endless<ThreadedAnalysis>,
        inbox: Inbox,
        channel_count: usize,
    ) -> Self {
        ThreadedAnalysis::deliver_edits(&mut endless, 0);
        endless.process(&mut []);
        Self {
            endless,
            inbox,
            presses: Default::default(),
            channel_count,
        }
    }

    /// Replaces the input in `channels` with the input plus the held sound.
    pub fn process(&mut self, channels: &mut [&mut [f32]]) {
        self.follow_controls();
        self.endless.process(channels);
    }

    /// The same for whole frames of interleaved channels.
    pub fn process_interleaved(&mut self, samples: &mut [f32]) {
        self.follow_controls();
        let count = self.channel_count;
        for run in samples.chunks_mut(count * CHUNK) {
            let (mut chunks, frames) = ([[0.0; CHUNK]; 2], run.len() / count);
            for (index, sample) in run.iter().enumerate() {
                chunks[index % count][index / count] = *sample;
            }
            let mut channels = chunks.each_mut().map(|chunk| &mut chunk[..frames]);
            self.endless.process(&mut channels[..count]);
            for (index, sample) in run.iter_mut().enumerate() {
                *sample = chunks[index % count][index / count];
            }
        }
    }

    /// Acts on `event` from the next frame on, for a caller that knows its exact frame.
    pub fn handle(&mut self, event: Event) {
        self.follow_controls();
        self.endless.handle(event);
    }

    /// Whether a sound is being held, as a drone or by a key.
    pub fn is_holding(&self) -> bool {
        self.endless.engine().is_playing()
    }

    fn follow_controls(&mut self) {
        if let Some(Settings { values, presses }) = self.inbox.settings.take() {
            // A switch may have gone off and on again since the last block, or on and off.
            for is_on in [false, true] {
                let mut passing = values;
                for (index, trigger) in TRIGGERS.into_iter().enumerate() {
                    if presses[index] != self.presses[index] {
                        passing.set(trigger, is_on);
                    }
                }
                self.endless.set_all(&passing);
                self.endless.process(&mut []);
            }
            self.endless.set_all(&values);
            self.presses = presses;
        }
        while let Ok(event) = self.inbox.events.pop() {
            self.endless.handle(Event::Note(event));
        }
    }
}
