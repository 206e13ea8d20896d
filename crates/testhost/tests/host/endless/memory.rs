//! Endless in a host that runs out of memory.

use velvet_testhost::measure::{assert_within_db, rms};

use super::*;
use crate::isolation::alone;

fn limit_address_space(spare_bytes: u64) {
    let pages = std::fs::read_to_string("/proc/self/statm").unwrap();
    let pages: u64 = pages.split(' ').next().unwrap().parse().unwrap();
    #[allow(unsafe_code)]
    // SAFETY: neither call keeps a pointer, and the limit outlives the second.
    let status = unsafe {
        let bytes = pages * libc::sysconf(libc::_SC_PAGESIZE) as u64 + spare_bytes;
        let (rlim_cur, rlim_max) = (bytes, bytes);
        libc::setrlimit(libc::RLIMIT_AS, &libc::rlimit { rlim_cur, rlim_max })
    };
    assert_eq!(status, 0);
}

#[test]
fn memory_that_cannot_be_had_fails_the_activation_and_the_others_play_on() {
    alone(suite::ENDLESS, || {
        let (mut next, mut active) = (endless(), Vec::new());
        limit_address_space(2_000_000_000);
        while next.accepts_rate(RATE_HZ.into()) {
            next.activate();
            active.push(std::mem::replace(&mut next, endless()));
            assert!(active.len() < 20, "the limit has no effect");
        }
        for plugin in &mut active {
            let output = plugin.render(&freezing(noise(), 2.0));
            assert_within_db(rms(during(&output, 0, 1.5..2.0)), signal::NOISE_RMS, 1.0);
        }
        active.truncate(active.len() - 2);
        assert!(next.accepts_rate(RATE_HZ.into()));
    });
}
