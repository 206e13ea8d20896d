//! An engine's own background thread.

use std::cell::RefCell;
use std::io;
use std::panic::{self, AssertUnwindSafe};
use std::sync::atomic::{AtomicBool, AtomicU64, Ordering};
use std::sync::{Arc, OnceLock};
use std::thread::{self, JoinHandle};
use std::time::{Duration, Instant};

use super::handoff::{Receiver, Sender, mailbox};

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
    /// [`ReleasePool`](super::handoff::ReleasePool).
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

/// Hears of a job that has failed. It is called on the worker's thread.
pub trait Report: Send + Sync + 'static {
    /// `message` is fit to show to a user.
    fn failure(&self, message: String);
}

impl<T: Report> Report for Arc<T> {
    fn failure(&self, message: String) {
        T::failure(self, message);
    }
}

/// Runs `work`, and turns a panic into its message.
pub fn catch_panic<T>(work: impl FnOnce() -> T) -> Result<T, String> {
    panic::catch_unwind(AssertUnwindSafe(work)).map_err(|panic| {
        let text = panic.downcast_ref::<String>().map(String::as_str);
        let text = text.or(panic.downcast_ref::<&str>().copied());
        text.unwrap_or("no cause was given").to_owned()
    })
}

#[derive(Default)]
struct Shared {
    closing: AtomicBool,
    /// The number of the last job that panicked. Jobs count from 1.
    failed: AtomicU64,
    report: OnceLock<Box<dyn Report>>,
}

impl Shared {
    /// Says whether `work` ended well. A panic costs that work alone.
    fn run_guarded(&self, work: impl FnOnce()) -> bool {
        let outcome = catch_panic(work);
        if let (Err(cause), Some(report)) = (&outcome, self.report.get()) {
            report.failure(format!("The analysis failed, and nothing is lost: {cause}"));
        }
        outcome.is_ok()
    }
}

/// The audio thread's handle on the worker. The newest job wins and cancels the one before.
/// Dropping the handle cancels the job and joins the thread.
pub struct Worker<W: Work> {
    jobs: Sender<(u64, W::Job)>,
    submitted: u64,
    answers: Receiver<W::Done>,
    latest: Option<W::Done>,
    shared: Arc<Shared>,
    thread: Option<JoinHandle<()>>,
}

impl<W: Work> Worker<W> {
    /// Starts the thread.
    pub fn spawn(name: &str, mut work: W) -> io::Result<Self> {
        let ((jobs, inbox), (mut outbox, answers)) = (mailbox(), mailbox());
        let shared = Arc::new(Shared::default());
        let its = shared.clone();
        let thread = thread::Builder::new().name(name.into()).spawn(move || {
            let inbox = RefCell::new(inbox);
            let is_closed = || its.closing.load(Ordering::Relaxed);
            while !is_closed() {
                its.run_guarded(|| work.chores());
                let job = inbox.borrow_mut().take();
                match job {
                    Some((number, job)) => {
                        let cancelled = || is_closed() || inbox.borrow().has_mail();
                        if !its.run_guarded(|| work.run(job, &cancelled, &mut outbox)) {
                            its.failed.store(number, Ordering::Release);
                        }
                    }
                    None => thread::park_timeout(CHORE_INTERVAL),
                }
            }
        })?;
        Ok(Self {
            jobs,
            submitted: 0,
            answers,
            latest: None,
            shared,
            thread: Some(thread),
        })
    }

    /// Has a panic in a job told to `report`, such as an editor's status line.
    pub fn report_to(&self, report: impl Report) {
        self.shared.report.get_or_init(|| Box::new(report));
    }

    /// Hands over a job, without waiting or locking.
    pub fn submit(&mut self, job: W::Job) {
        self.submitted += 1;
        self.jobs.send((self.submitted, job));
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

    /// Polls until `pick` finds something or the job fails, for a bounded time. Only for offline rendering.
    pub fn wait<T>(&mut self, pick: impl Fn(&W::Done) -> Option<T>) -> Option<T> {
        let started = Instant::now();
        loop {
            let has_failed = self.shared.failed.load(Ordering::Acquire) == self.submitted.max(1);
            let found = self.poll(&pick);
            if found.is_some() || has_failed || started.elapsed() > LONGEST_WAIT {
                return found;
            }
            thread::sleep(POLL_INTERVAL);
        }
    }
}

impl<W: Work> Drop for Worker<W> {
    fn drop(&mut self) {
        self.shared.closing.store(true, Ordering::Relaxed);
        if let Some(thread) = self.thread.take() {
            thread.thread().unpark();
            let _ = thread.join();
        }
    }
}

#[cfg(test)]
mod tests {
    use std::sync::mpsc;

    use super::*;

    /// Panics at job 13. It announces job 0 and works on it until cancelled, and answers the others.
    struct Echo(mpsc::Sender<()>);

    impl Work for Echo {
        type Job = u32;
        type Done = u32;

        fn run(&mut self, job: u32, cancelled: &dyn Fn() -> bool, answers: &mut Sender<u32>) {
            assert!(job != 13, "unlucky");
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

    impl Report for mpsc::Sender<String> {
        fn failure(&self, message: String) {
            self.send(message).unwrap();
        }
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
    fn a_panic_costs_one_job_and_is_reported() {
        let ((mut worker, _watcher), (report, reported)) =
            (busy_worker(), mpsc::channel::<String>());
        worker.report_to(report);
        worker.submit(13);
        assert_eq!(worker.wait(|&done| Some(done)), None);
        assert!(reported.try_recv().unwrap().ends_with("unlucky"));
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
