//! What each sound reserves, and that playing takes no more. The figures are the whole process's, so there is one test here.

#![cfg(target_os = "linux")]
#![expect(unsafe_code, reason = "an allocator is an unsafe trait")]

use std::alloc::{GlobalAlloc, Layout, System};
use std::cell::Cell;

use velvet::{Ambience, Error, Freezer, OneShot, Recording};
use velvet_dsp::live::{Capacity, Endless};
use velvet_dsp::random::Random;
use velvet_dsp::sustain::parameters::*;

thread_local! {
    static CALLS: Cell<usize> = const { Cell::new(0) };
    static HELD_BYTES: Cell<isize> = const { Cell::new(0) };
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
        HELD_BYTES.set(HELD_BYTES.get() + layout.size() as isize);
        // SAFETY: the caller's promises are those that the system asks for.
        unsafe { System.alloc(layout) }
    }

    unsafe fn dealloc(&self, block: *mut u8, layout: Layout) {
        CALLS.set(CALLS.get() + 1);
        HELD_BYTES.set(HELD_BYTES.get() - layout.size() as isize);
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
fn memory_is_small_and_is_taken_at_the_start() {
    a_freezer_is_small_and_may_be_refused();
    an_ambience_of_ten_seconds_is_small();
    hits_allocate_nothing();
}

fn an_ambience_of_ten_seconds_is_small() {
    for has_drops in [true, false] {
        let side = |seed| {
            let level = |frame: usize| {
                if has_drops && frame * frame % 400_000_009 < 30_000_000 {
                    0.2
                } else {
                    0.01
                }
            };
            let noise = Random::new(seed).noise(480_000).into_iter().enumerate();
            noise.map(|(frame, x)| level(frame) * x).collect()
        };
        let recording = Recording::new(vec![side(1), side(2)], 48_000).unwrap();
        let held = HELD_BYTES.get();
        let mut ambience = Ambience::new(&recording, 48_000).unwrap();
        let on_heap = (HELD_BYTES.get() - held) as usize;
        let (mut block, calls) = ([0.0; 9_600], CALLS.get());
        for parameter in ALL {
            ambience.set(parameter, parameter.max);
            ambience.fill(&mut block);
        }
        assert_eq!(
            (CALLS.get(), ambience.method().is_texture()),
            (calls, has_drops)
        );
        // What the system gets back is its mappings, and perhaps some of the heap once more.
        let reserved = reserved_bytes();
        drop(ambience);
        let returned = reserved.saturating_sub(reserved_bytes());
        println!("An ambience holds {on_heap} bytes of the heap, and gives back {returned}");
        assert!(on_heap + returned < 12_000_000);
    }
}

fn hits_allocate_nothing() {
    let hit = Recording::new(vec![Random::new(1).noise(48_000)], 48_000).unwrap();
    let mut step = OneShot::builder(&hit, 48_000).voices(4).build().unwrap();
    let (mut block, calls) = ([0.0; 2_000], CALLS.get());
    for parameter in velvet::one2many::ALL {
        step.set(parameter, parameter.min.midpoint(parameter.max));
        step.trigger(1.0);
        step.fill(&mut block);
    }
    assert_eq!(CALLS.get(), calls);
}

fn a_freezer_is_small_and_may_be_refused() {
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
