//! Audio inside a host's project.

use base64::Engine;
use base64::engine::general_purpose::STANDARD;
use serde::{Deserialize, Serialize};
use velvet_dsp::audio::{Audio, Frames};

const MOST_CHANNELS: usize = 16;
const SAMPLE_RATES_HZ: std::ops::RangeInclusive<u32> = 1_000..=768_000;

/// A recording as text, a third larger than its raw samples, and bit for bit the same.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct StoredAudio {
    sample_rate_hz: u32,
    channels: usize,
    /// CRC-32 of the rate, the channel count and the sample bytes.
    checksum: u32,
    /// Base64 of little-endian `f32`, one whole channel after another.
    samples: String,
}

impl StoredAudio {
    /// Encodes a recording.
    pub fn encode(source: &impl Frames) -> Self {
        let (sample_rate_hz, channels) = (source.sample_rate_hz(), source.channel_count());
        let bytes = source.excerpt(0..source.frames()).to_le_bytes();
        let checksum = checksum(sample_rate_hz, channels, &bytes);
        Self {
            sample_rate_hz,
            channels,
            checksum,
            samples: STANDARD.encode(bytes),
        }
    }

    /// The recording, or `None` if anything about it is damaged.
    pub fn decode(&self) -> Option<Audio> {
        let bytes = STANDARD.decode(&self.samples).ok()?;
        let is_sound = (1..=MOST_CHANNELS).contains(&self.channels)
            && SAMPLE_RATES_HZ.contains(&self.sample_rate_hz)
            && self.checksum == checksum(self.sample_rate_hz, self.channels, &bytes);
        is_sound.then(|| Audio::from_le_bytes(&bytes, self.channels, self.sample_rate_hz))?
    }
}

fn checksum(sample_rate_hz: u32, channels: usize, bytes: &[u8]) -> u32 {
    let mut hasher = crc32fast::Hasher::new();
    hasher.update(&sample_rate_hz.to_le_bytes());
    hasher.update(&(channels as u32).to_le_bytes());
    hasher.update(bytes);
    hasher.finalize()
}

#[cfg(test)]
mod tests {
    use velvet_dsp::random::Random;

    use super::*;

    fn recording() -> Audio {
        Audio::new(
            vec![Random::new(1).noise(2_000), Random::new(2).noise(2_000)],
            44_100,
        )
    }

    #[test]
    fn audio_comes_back_whole_from_little_more_than_its_raw_size() {
        let text = serde_json::to_string(&StoredAudio::encode(&recording())).unwrap();
        assert!(text.len() < 2 * 2_000 * 4 * 14 / 10);
        assert_eq!(
            serde_json::from_str::<StoredAudio>(&text).unwrap().decode(),
            Some(recording())
        );
    }

    #[test]
    fn no_changed_character_yields_other_audio() {
        let text = serde_json::to_vec(&StoredAudio::encode(&recording())).unwrap();
        for at in (0..80).chain((80..text.len()).step_by(499)) {
            let mut damaged = text.clone();
            damaged[at] = if damaged[at] == b'1' { b'2' } else { b'1' };
            let stored = serde_json::from_slice::<StoredAudio>(&damaged).ok();
            assert_eq!(stored.and_then(|stored| stored.decode()), None, "byte {at}");
        }
    }
}
