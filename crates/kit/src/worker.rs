//! A plugin instance's own background thread.

use std::cell::RefCell;
use std::io;
use std::sync::Arc;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use crate::handoff::{Receiver, Sender, mailbox};

/// How often an idle worker wakes to free what the audio thread has finished with.
const CHORE_INTERVAL: Duration = Duration::from_millis(250);
/// The longest that a bounce waits for one result.
const LONGEST_WAIT: Duration = Duration::from_secs(20);
const POLL_INTERVAL: Duration = Duration::from_micros(200);

/// What a [`Worker`] does.
pub trait Work: Send + 'static {
    /// A request from the audio thread.
    type Job: Send;
    /// An answer to it. The audio thread drops these, so what they own needs a
    /// [`Keeper`](crate::handoff::Keeper).
    type Done: Send;

    /// Does one job, sending any number of answers. Should return soon once `cancelled` is true.
    fn run(
        &mut self,
        job: Self::Job,
        cancelled: &dyn Fn() -> bool,
        answers: &mut Sender<Self::Done>,
    );

    /// Housekeeping, done between jobs and a few times a second while idle.
    fn chores(&mut self);
}

/// The audio thread's handle on the worker. The newest job wins and cancels the one before.
/// Dropping the handle cancels the job and joins the thread.
pub struct Worker<W: Work> {
    jobs: Sender<W::Job>,
    answers: Receiver<W::Done>,
    latest: Option<W::Done>,
    closing: Arc<AtomicBool>,
    thread: Option<JoinHandle<()>>,
}

impl<W: Work> Worker<W> {
    /// Starts the thread.
    pub fn spawn(name: &str, mut work: W) -> io::Result<Self> {
        let ((jobs, inbox), (mut outbox, answers)) = (mailbox(), mailbox());
        let closing = Arc::new(AtomicBool::new(false));
        let closed = closing.clone();
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            let inbox = RefCell::new(inbox);
            let is_closed = || closed.load(Ordering::Relaxed);
            while !is_closed() {
                work.chores();
                let job = inbox.borrow_mut().take();
                match job {
                    Some(job) => work.run(
                        job,
                        &|| is_closed() || inbox.borrow().has_mail(),
                        &mut outbox,
                    ),
                    None => thread::park_timeout(CHORE_INTERVAL),
                }
            }
        })?;
        Ok(Self {
            jobs,
            answers,
            latest: None,
            closing,
            thread: Some(thread),
        })
    }

    /// Hands over a job, without waiting or locking.
    pub fn submit(&mut self, job: W::Job) {
        self.jobs.send(job);
        if let Some(thread) = &self.thread {
            thread.thread().unpark();
        }
    }

    /// Looks in the newest answer, without waiting or locking.
    pub fn poll<T>(&mut self, pick: impl Fn(&W::Done) -> Option<T>) -> Option<T> {
        if let Some(answer) = self.answers.take() {
            self.latest = Some(answer);
        }
        self.latest.as_ref().and_then(pick)
    }

    /// Polls until `pick` finds something, for a bounded time. Only for offline rendering.
    pub fn wait<T>(&mut self, pick: impl Fn(&W::Done) -> Option<T>) -> Option<T> {
        let started = Instant::now();
        loop {
            let found = self.poll(&pick);
            let is_dead = self.thread.as_ref().is_none_or(JoinHandle::is_finished);
            if found.is_some() || is_dead || started.elapsed() > LONGEST_WAIT {
                return found;
            }
            thread::sleep(POLL_INTERVAL);
        }
    }
}

impl<W: Work> Drop for Worker<W> {
    fn drop(&mut self) {
        self.closing.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            // A worker that panicked has nothing left to clean up.
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    /// Answers every job but 0, which it announces and then works on until cancelled.
    struct Echo(mpsc::Sender<()>);

    impl Work for Echo {
        type Job = u32;
        type Done = u32;

        fn run(&mut self, job: u32, cancelled: &dyn Fn() -> bool, answers: &mut Sender<u32>) {
            if job != 0 {
                return answers.send(job);
            }
            self.0.send(()).unwrap();
            while !cancelled() {
                thread::yield_now();
            }
        }

        fn chores(&mut self) {}
    }

    fn busy_worker() -> (Worker<Echo>, mpsc::Receiver<()>) {
        let (started, watcher) = mpsc::channel();
        let mut worker = Worker::spawn("echo", Echo(started)).unwrap();
        worker.submit(0);
        watcher.recv().unwrap();
        (worker, watcher)
    }

    #[test]
    fn a_new_job_cancels_the_running_one() {
        let (mut worker, _watcher) = busy_worker();
        assert_eq!(worker.poll(|&done| Some(done)), None);
        worker.submit(7);
        assert_eq!(worker.wait(|&done| Some(done)), Some(7));
    }

    #[test]
    fn dropping_the_handle_ends_the_thread_mid_job() {
        let (worker, watcher) = busy_worker();
        drop(worker);
        assert_eq!(watcher.try_recv(), Err(mpsc::TryRecvError::Disconnected));
    }
}
