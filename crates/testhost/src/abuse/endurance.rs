//! Playing on: with no help from the worker, and for more than a day.

use std::time::Duration;

use super::{Effort, FREEZE_S, USE_S, assert_ends_alike, ordinary_use, used};
use crate::host::{DEFAULT_RATE_HZ, MAX_BLOCK_FRAMES, Plugin, Score};
use crate::measure::{correlation, during, level_db};
use crate::signal;
use crate::suite::Product;

/// With every other thread of the plugin stopped, live playing neither waits nor drops out. Only
/// Linux stops the threads; elsewhere they run.
pub fn starved_worker(product: Product, _: Effort) {
    const WINDOW_S: f64 = 0.02;
    const DROPOUT_DB: f32 = 6.0;
    /// Far more than any block's work, and far less than a bounce would wait.
    const HANG: Duration = Duration::from_secs(5);
    let (_, expected) = used(product);
    let methods: &[_] = if product.freezes() {
        &[Some("LP"), Some("IFFT")]
    } else {
        &[None]
    };
    for method in methods {
        #[cfg(target_os = "linux")]
        let others = super::thread_ids();
        let mut plugin = Plugin::checked(product);
        if let Some(method) = *method {
            plugin.set("Method", method);
        }
        plugin.set_offline(false).activate();
        #[cfg(target_os = "linux")]
        let _stopped = linux::Stopped::threads(super::thread_ids().difference(&others));

        let output = plugin.render_raw(&ordinary_use(product).paced());
        assert!(
            output.block_times.iter().all(|time| *time < HANG),
            "the audio thread waited"
        );
        let output = output.into_audio();
        let starts = (0..).map(|window| FREEZE_S + 0.2 + WINDOW_S * f64::from(window));
        for start_s in starts.take_while(|start_s| start_s + WINDOW_S < USE_S) {
            let [actual_db, expected_db] = [&output, &expected]
                .map(|audio| level_db(during(audio, 0, start_s..start_s + WINDOW_S)));
            assert!(
                actual_db > expected_db - DROPOUT_DB,
                "{method:?} drops out at {start_s:.2} s"
            );
        }
    }
}

/// After more samples than 32 bits can count, the level, colour and timing are as they were.
pub fn long_run(product: Product, effort: Effort) {
    const LAP_S: f64 = 30.0;
    const HOURS: f64 = 25.0;
    let mut plugin = Plugin::checked(product);
    let mut lap = Score::seconds(LAP_S).blocks(&[MAX_BLOCK_FRAMES]);
    if product.freezes() {
        plugin.set("Density", 200);
    } else {
        lap = lap.input(&[signal::hits(2 * LAP_S as usize, DEFAULT_RATE_HZ, 0.5)]);
    }
    let first = plugin.render(&ordinary_use(product));
    for _ in 0..effort.pick(1, (HOURS * 3_600.0 / LAP_S) as usize) {
        plugin.render_raw(&lap);
    }
    if product.freezes() {
        assert_ends_alike(
            &plugin.render(&Score::seconds(USE_S)),
            &first,
            "still frozen",
        );
    }
    let last = plugin.render(&ordinary_use(product));
    assert_ends_alike(&last, &first, "used again");
    if !product.freezes() {
        // White noise that has slipped by one sample would not correlate at all.
        let likeness = correlation(last.channel(0), first.channel(0));
        assert!(
            likeness > 0.5,
            "the output has drifted: its correlation is {likeness}"
        );
    }
}

#[cfg(target_os = "linux")]
#[allow(unsafe_code)]
mod linux {
    use std::sync::atomic::{AtomicBool, AtomicUsize, Ordering::SeqCst};
    use std::thread::sleep;
    use std::time::Duration;

    static HOLDING: AtomicBool = AtomicBool::new(false);
    static HELD: AtomicUsize = AtomicUsize::new(0);

    /// Holds threads of this process in a signal handler until it is dropped.
    pub struct Stopped(());

    extern "C" fn hold(_: i32) {
        HELD.fetch_add(1, SeqCst);
        while HOLDING.load(SeqCst) {
            sleep(Duration::from_millis(1));
        }
        HELD.fetch_sub(1, SeqCst);
    }

    fn wait_until_held(count: usize) {
        while HELD.load(SeqCst) != count {
            sleep(Duration::from_millis(1));
        }
    }

    impl Stopped {
        pub fn threads<'a>(ids: impl Iterator<Item = &'a i32>) -> Self {
            // Lets them fall idle first, so that none is caught with the allocator's lock.
            sleep(Duration::from_millis(100));
            HOLDING.store(true, SeqCst);
            // SAFETY: the handler only sleeps and uses atomics, and only our own threads get it.
            let stop = |id: &&i32| unsafe {
                libc::signal(libc::SIGUSR1, hold as *const () as libc::sighandler_t);
                libc::syscall(libc::SYS_tgkill, libc::getpid(), **id, libc::SIGUSR1) == 0
            };
            wait_until_held(ids.filter(stop).count());
            Self(())
        }
    }

    impl Drop for Stopped {
        fn drop(&mut self) {
            HOLDING.store(false, SeqCst);
            wait_until_held(0);
        }
    }
}
