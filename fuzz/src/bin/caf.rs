//! CAF.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    velvet_fuzz::read_and_write(bytes, &[b"caff"]);
});
