//! What a freezer reserves. The figures are the whole process's, so there is one test here.

#![cfg(target_os = "linux")]
#![expect(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use velvet::{Error, Freezer};
use velvet_dsp::live::{Capacity, Endless};
use velvet_dsp::random::Random;
use velvet_dsp::sustain::parameters::*;

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static LARGEST_GRANTED: Cell<usize> = const { Cell::new(usize::MAX) };
}

struct Counting;

#[global_allocator]
static ALLOCATOR: Counting = Counting;

// SAFETY: every block comes from the system's allocator, and goes back to it.
unsafe impl GlobalAlloc for Counting {
    unsafe fn alloc(&self, layout: Layout) -> *mut u8 {
        CALLS.set(CALLS.get() + 1);
        if layout.size() > LARGEST_GRANTED.get() {
            return std::ptr::null_mut();
        }
        // SAFETY: the caller's promises are those that the system asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        CALLS.set(CALLS.get() + 1);
        // SAFETY: as above.
        unsafe { System.dealloc(block, layout) }
    }
}

/// The heap, every private mapping and the threads' stacks, whether or not they have been touched.
fn reserved_bytes() -> usize {
    let status = std::fs::read_to_string("/proc/self/status").unwrap();
    let line = status.lines().find(|line| line.starts_with("VmData:"));
    let kib = line.and_then(|line| line.split_whitespace().nth(1)?.parse::<usize>().ok());
    1_024 * kib.unwrap()
}

#[test]
fn memory_is_small_is_taken_at_the_start_and_may_be_refused() {
    let before = reserved_bytes();
    let (mut freezer, controls) = Freezer::builder(48_000, 2).slots(1).build().unwrap();
    let reserved = reserved_bytes() - before;
    println!("One slot of 10 s reserves {reserved} bytes");
    assert!(reserved < 32_000_000);

    let noise = Random::new(1).noise(24_000);
    for step in 0..60 {
        controls.set(FREEZE, step % 3 > 0);
        controls.set(METHOD, step / 8);
        controls.set(LENGTH, 100 * step);
        let (mut block, calls) = (noise.clone(), CALLS.get());
        freezer.process_interleaved(&mut block);
        assert_eq!(CALLS.get(), calls, "step {step}");
    }
    assert!(freezer.is_holding());

    let before = reserved_bytes();
    let _full = Endless::offline(48_000, 2);
    assert!(reserved_bytes() - before < Capacity::FULL.bytes(48_000));

    LARGEST_GRANTED.set(100_000);
    let refused = Freezer::builder(48_000, 2).build();
    LARGEST_GRANTED.set(usize::MAX);
    assert!(matches!(refused, Err(Error::OutOfMemory(_))));
}
