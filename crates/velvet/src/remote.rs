//! A sound's controls, for any thread.

use std::marker::PhantomData;
use std::sync::Arc;
use std::sync::atomic::Ordering::{Acquire, Relaxed, Release};
use std::sync::atomic::{AtomicBool, AtomicU32};

use velvet_dsp::parameter::{Parameter, Value, Values};

struct Shared {
    /// The bits of each parameter's value.
    values: Box<[(&'static Parameter, AtomicU32)]>,
    has_changed: AtomicBool,
    is_stopped: AtomicBool,
    /// The bits of the velocity of a hit that is waiting. Positive floats are ordered as their bits are.
    hit: AtomicU32,
}

/// Operates an [`Ambience`](crate::Ambience) or a [`OneShot`](crate::OneShot) that has been handed to
/// an audio thread. No call allocates, locks or waits, and each is heard within 64 frames.
pub struct Remote<Sound>(Arc<Shared>, PhantomData<fn() -> Sound>);

impl<Sound> Clone for Remote<Sound> {
    fn clone(&self) -> Self {
        Self(self.0.clone(), PhantomData)
    }
}

impl<Sound> Remote<Sound> {
    pub(crate) fn new(values: &Values) -> Self {
        let atomic = |(parameter, value): (_, f32)| (parameter, value.to_bits().into());
        let shared = Shared {
            values: values.iter().map(atomic).collect(),
            has_changed: false.into(),
            is_stopped: false.into(),
            hit: 0.into(),
        };
        Self(Arc::new(shared), PhantomData)
    }

    /// Moves a parameter smoothly, as far as its range allows. Another engine's is ignored.
    pub fn set(&self, parameter: &Parameter, value: impl Value) {
        if let Some((_, bits)) = self.0.values.iter().find(|(own, _)| *own == parameter) {
            bits.store(value.number().to_bits(), Relaxed);
            self.0.has_changed.store(true, Release);
        }
    }

    /// Lets the sound die away, after which it has ended.
    pub fn stop(&self) {
        self.0.is_stopped.store(true, Relaxed);
    }

    pub(crate) fn is_stopped(&self) -> bool {
        self.0.is_stopped.load(Relaxed)
    }

    /// Passes every value to `set`, if any has changed.
    pub(crate) fn follow(&self, mut set: impl FnMut(&Parameter, f32)) {
        if self.0.has_changed.swap(false, Acquire) {
            for (parameter, bits) in &self.0.values {
                set(parameter, f32::from_bits(bits.load(Relaxed)));
            }
        }
    }

    /// Of hits that come within one chunk, the hardest is played.
    pub(crate) fn send_hit(&self, velocity: f32) {
        if velocity > 0.0 {
            self.0.hit.fetch_max(velocity.min(1.0).to_bits(), Relaxed);
        }
    }

    pub(crate) fn take_hit(&self) -> Option<f32> {
        Some(f32::from_bits(self.0.hit.swap(0, Relaxed))).filter(|&velocity| velocity > 0.0)
    }
}
