//! Passing values to and from the audio thread, which may neither wait nor free.

use std::any::Any;
use std::sync::{Arc, Mutex, MutexGuard, PoisonError};

/// Locks `mutex` even if a holder panicked: a plugin must carry on rather than crash its host.
pub fn lock<T>(mutex: &Mutex<T>) -> MutexGuard<'_, T> {
    mutex.lock().unwrap_or_else(PoisonError::into_inner)
}

/// A wait-free channel for one value, in which the newest wins.
pub fn mailbox<T: Send>() -> (Sender<T>, Receiver<T>) {
    let (input, output) = triple_buffer::TripleBuffer::default().split();
    (Sender(input), Receiver(output))
}

/// The sending end of a [`mailbox`].
pub struct Sender<T: Send>(triple_buffer::Input<Option<T>>);

impl<T: Send> Sender<T> {
    /// Sends `value`. An earlier one that was never taken is dropped here.
    pub fn send(&mut self, value: T) {
        self.0.write(Some(value));
        *self.0.input_buffer_mut() = None;
    }
}

/// The receiving end of a [`mailbox`].
pub struct Receiver<T: Send>(triple_buffer::Output<Option<T>>);

impl<T: Send> Receiver<T> {
    /// The newest value sent since the last call. Never drops one.
    pub fn take(&mut self) -> Option<T> {
        self.0.update();
        self.0.output_buffer_mut().take()
    }

    /// Whether [`Receiver::take`] has a value to give.
    pub(crate) fn has_mail(&self) -> bool {
        self.0.updated()
    }
}

/// Holds a reference to whatever is lent to the audio thread, which can then drop its own
/// references freely: they are never the last.
#[derive(Default)]
pub struct ReleasePool(Mutex<Vec<Arc<dyn Any + Send + Sync>>>);

impl ReleasePool {
    /// Keeps `value` until nobody else holds it. Not for the audio thread.
    pub fn keep<T: Any + Send + Sync>(&self, value: &Arc<T>) {
        self.tidy();
        let mut kept = lock(&self.0);
        if !kept
            .iter()
            .any(|other| std::ptr::addr_eq(Arc::as_ptr(other), Arc::as_ptr(value)))
        {
            kept.push(value.clone());
        }
    }

    /// Frees what nobody else holds. Not for the audio thread.
    pub fn tidy(&self) {
        lock(&self.0).retain(|value| Arc::strong_count(value) > 1);
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_newest_value_wins_and_the_sender_drops_the_rest() {
        let (mut sender, mut receiver) = mailbox();
        let overtaken = Arc::new(1);
        sender.send(overtaken.clone());
        sender.send(Arc::new(2));
        assert_eq!(Arc::strong_count(&overtaken), 1);
        assert_eq!(receiver.take().as_deref(), Some(&2));
        assert_eq!(receiver.take(), None);
    }

    #[test]
    fn a_kept_value_is_freed_by_the_pool_alone() {
        let (pool, value) = (ReleasePool::default(), Arc::new(1));
        let watcher = Arc::downgrade(&value);
        pool.keep(&value);
        pool.keep(&value);
        drop(value);
        assert!(watcher.upgrade().is_some());
        pool.tidy();
        assert!(watcher.upgrade().is_none());
    }
}
