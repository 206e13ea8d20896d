//! WAV, RF64, RIFX and Wave64.
#![no_main]

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    velvet_fuzz::read_and_write(bytes, &[b"RIF", b"RF64", b"BW64", b"riff"]);
});
