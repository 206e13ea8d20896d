//! Audio as a project stores it. Three bytes give the shape, and the rest are the packed samples.
#![no_main]

use velvet_dsp::audio::Audio;
// For its cap on memory.
use velvet_fuzz as _;

libfuzzer_sys::fuzz_target!(|bytes: &[u8]| {
    let [channels, low, high, packed @ ..] = bytes else {
        return;
    };
    let channel_count = usize::from(channels % 4);
    let frames = usize::from(u16::from_le_bytes([*low, high % 16]));
    if let Some(audio) = Audio::unpack(packed, channel_count, frames, 48_000) {
        let again = Audio::unpack(&audio.pack(), channel_count, frames, 48_000);
        assert!(again.unwrap().to_le_bytes() == audio.to_le_bytes());
    }
});
