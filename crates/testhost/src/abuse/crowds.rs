//! Many instances: side by side, and one after another.

use super::{Effort, FREEZE_S, ordinary_use};
use crate::host::{DEFAULT_RATE_HZ, Event, Plugin, Score, Vst3};
use crate::measure::largest_difference;
use crate::signal;
use crate::suite::Product;

/// The IDs of this process's threads.
#[cfg(target_os = "linux")]
pub fn thread_ids() -> std::collections::BTreeSet<i32> {
    let tasks = std::fs::read_dir("/proc/self/task").expect("Linux lists a process's threads");
    tasks
        .filter_map(|task| task.ok()?.file_name().to_str()?.parse().ok())
        .collect()
}

/// A short stretch of automation, at whose end Endless has just begun a prerender.
fn busy_moment(product: Product, round: usize) -> Score {
    const SECONDS: f64 = 0.05;
    let score = Score::seconds(SECONDS)
        .input(&[signal::noise(5, DEFAULT_RATE_HZ, SECONDS)])
        .sweep("Gain", 0.0..0.9 * SECONDS, 0.2, 0.8)
        .sweep("Width", 0.0..0.9 * SECONDS, 1.0, 0.0);
    if !product.freezes() {
        return score;
    }
    let method = Event::set("Method", ["LP", "IFFT"][round % 2]);
    score
        .at(0.0, method)
        .at(0.8 * SECONDS, Event::set("Freeze", true))
}

/// 32 instances take turns, and each plays exactly what one does alone.
pub fn crowd(product: Product, effort: Effort) {
    const INSTANCES: usize = 32;
    let mut opening = ordinary_use(product).lasting_s(FREEZE_S + 0.05);
    if product.freezes() {
        opening = opening.at(0.0, Event::set("Method", effort.pick("Velvet", "LP")));
    }
    let turns = [opening, Score::seconds(effort.pick(0.1, 10.0))];
    let mut lone = Plugin::checked(product);
    let expected = turns.each_ref().map(|score| lone.render(score));
    drop(lone);

    let mut plugins: Vec<_> = (0..INSTANCES).map(|_| Plugin::checked(product)).collect();
    for (score, expected) in turns.iter().zip(&expected) {
        for (index, plugin) in plugins.iter_mut().enumerate() {
            let output = plugin.render(score);
            // Comparing is far quicker than measuring, in an unoptimised build.
            assert!(
                output == *expected,
                "instance {index} is {} off",
                largest_difference(&output, expected)
            );
        }
    }
}

/// CLAP instances removed mid-job and under automation leave no thread or memory behind.
pub fn churn_as_clap(product: Product, effort: Effort) {
    churn(effort, |round| {
        let mut plugin = Plugin::checked(product);
        plugin
            .set_offline(false)
            .render(&busy_moment(product, round));
        plugin
    });
}

/// The same as VST3.
pub fn churn_as_vst3(product: Product, effort: Effort) {
    churn(effort, |round| {
        let mut plugin = Vst3::checked(product);
        plugin
            .activate(false)
            .render(&busy_moment(product, round))
            .into_audio();
        plugin
    });
}

fn churn<T>(effort: Effort, create: impl Fn(usize) -> T) {
    /// Where only resident memory can be read, the heap's own growth must have ended first.
    const WARM_UP_ROUNDS: usize = if cfg!(target_os = "linux") { 8 } else { 120 };
    const BATCHES: usize = 5;
    const GROWTH_MB: f64 = 4.0;
    #[cfg(target_os = "linux")]
    let threads = thread_ids();
    // Every other instance is the last one alive, and takes the shared worker with it.
    let run =
        |rounds: usize| (0..rounds / 2).for_each(|pair| drop([create(pair), create(pair + 1)]));

    run(WARM_UP_ROUNDS);
    // A leak shows in every batch. The allocator now and then keeps megabytes, in just one.
    let mut steps_mb = [(); BATCHES].map(|()| {
        let before_mb = allocated_mb();
        run(effort.pick(40, 1_000) / BATCHES);
        allocated_mb() - before_mb
    });
    steps_mb.sort_by(f64::total_cmp);
    let growth_mb = steps_mb[BATCHES / 2] * BATCHES as f64;
    assert!(growth_mb < GROWTH_MB, "memory grew by {steps_mb:.1?} MB");
    #[cfg(target_os = "linux")]
    {
        // A thread stays listed for a moment after it has been joined.
        std::thread::sleep(std::time::Duration::from_millis(200));
        assert_eq!(thread_ids(), threads, "threads were left behind");
    }
}

/// What this process has allocated and not freed, in megabytes. Resident memory stands in where
/// the allocator cannot say, but that also moves with its fragmentation.
pub fn allocated_mb() -> f64 {
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        #[allow(unsafe_code)]
        // SAFETY: it takes no arguments, and only reads the allocator's counts.
        let counts = unsafe { libc::mallinfo2() };
        (counts.uordblks + counts.hblkhd) as f64 / 1e6
    }
    #[cfg(not(all(target_os = "linux", target_env = "gnu")))]
    resident_mb()
}

/// This process's resident memory in megabytes (10⁶ bytes).
pub fn resident_mb() -> f64 {
    // glibc keeps freed pages, which would hide the next allocations.
    #[cfg(all(target_os = "linux", target_env = "gnu"))]
    {
        #[allow(unsafe_code)]
        // SAFETY: this is glibc's signature, and any argument is valid.
        unsafe extern "C" {
            safe fn malloc_trim(pad: usize) -> i32;
        }
        malloc_trim(0);
    }
    memory_stats::memory_stats().map_or(f64::NAN, |stats| stats.physical_mem as f64 / 1e6)
}
