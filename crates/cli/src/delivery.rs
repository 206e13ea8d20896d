//! The level and the sample rate that a result is delivered at.

use std::path::Path;

use anyhow::{Result, ensure};
use ebur128::{Channel, EbuR128, Mode};
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::{db_to_gain, gain_to_db, peak};
use velvet_files::{Container, Depth, Metadata, WavFormat};

use crate::number::{rate, within};
use crate::output;

/// A result of up to this many samples, 64 MB, is kept while it is measured. A longer one is
/// rendered twice, so that memory stays constant.
const MOST_KEPT_SAMPLES: usize = 1 << 24;
/// Dither and rounding add up to a step and a half, and the largest integer is a step below 1.
const INTEGER_CEILING: f32 = 1.0 - 3.0 / 32_768.0;
/// A lossy file decodes to higher peaks than went into it.
const LOSSY_CEILING_DB: f32 = -2.0;

#[derive(clap::Args)]
#[group(skip)]
pub struct Delivery {
    /// Scale the result by one gain, so that its highest peak is this, in dBFS
    #[arg(long, value_name = "DB", allow_negative_numbers = true, value_parser = within(-60.0..=0.0_f32))]
    peak: Option<f32>,
    /// Scale it to this integrated loudness (EBU R 128), as far as --peak or full scale allows
    #[arg(long, value_name = "LUFS", allow_negative_numbers = true, value_parser = within(-60.0..=0.0_f32))]
    loudness: Option<f32>,
    /// The result's sample rate, as in 44100 or 48k [default: the input's]
    #[arg(long, value_name = "HZ", value_parser = rate)]
    rate: Option<u32>,
}

/// What happens to a result that would pass full scale, if no level was asked for.
#[derive(Clone, Copy, PartialEq)]
pub enum Overs {
    Keep,
    TurnDown,
}

impl Delivery {
    /// The rate of a result that is made from `audio`.
    pub fn rate_hz(&self, audio: &Audio) -> u32 {
        self.rate.unwrap_or(audio.sample_rate_hz())
    }

    /// Converting the source, and not the result, keeps a loop seamless and a length exact.
    pub fn resampled(&self, audio: Audio) -> Audio {
        match self.rate {
            Some(rate_hz) if rate_hz != audio.sample_rate_hz() => audio.resampled(rate_hz),
            _ => audio,
        }
    }

    pub fn sets_level(&self) -> bool {
        self.peak.is_some() || self.loudness.is_some()
    }

    /// Like [`output::stream`], at the level that was asked for. Each call of `start` must
    /// give the same result from its beginning. Returns the gain.
    pub fn stream<Render: FnMut(&mut [&mut [f32]])>(
        &self,
        path: &Path,
        format: WavFormat,
        metadata: &Metadata,
        overs: Overs,
        mut start: impl FnMut() -> Render,
    ) -> Result<f32> {
        // Starting the file first refuses one that is too large before any work is done.
        let writer = output::start(path, format, metadata)?;
        if !self.sets_level() && overs == Overs::Keep {
            return output::write(path, writer, format, start()).map(|()| 1.0);
        }
        let is_kept = format.frames * format.channel_count <= MOST_KEPT_SAMPLES;
        let (mut meter, mut kept) = (self.meter(format)?, Vec::new());
        let mut render = start();
        output::for_each_block("Measuring", format, |block| {
            render(block);
            kept.extend(block.iter().filter(|_| is_kept).map(|run| run.to_vec()));
            meter.add(block)
        })?;
        drop(render);
        let gain = self.gain(&meter, ceiling(Container::of(path)?, format.depth))?;

        let (mut again, mut kept) = ((!is_kept).then(start), kept.into_iter());
        output::write(path, writer, format, |block| {
            match &mut again {
                Some(render) => render(block),
                None => {
                    (block.iter_mut().zip(&mut kept)).for_each(|(to, run)| to.copy_from_slice(&run))
                }
            }
            let samples = block.iter_mut().flat_map(|channel| channel.iter_mut());
            samples.for_each(|sample| *sample *= gain);
        })?;
        Ok(gain)
    }

    /// Measures what [`Delivery::gain`] needs.
    pub fn meter(&self, format: WavFormat) -> Result<Meter> {
        let loudness = |_| {
            let count = format.channel_count as u32;
            let mut meter = EbuR128::new(count, format.sample_rate_hz, Mode::I | Mode::HISTOGRAM)?;
            // The meter knows the places of 5.1, and would leave any further channel out.
            (6..count).try_for_each(|channel| meter.set_channel(channel, Channel::Center))?;
            anyhow::Ok(meter)
        };
        let loudness = self.loudness.map(loudness).transpose()?;
        Ok(Meter {
            peak: 0.0,
            loudness,
        })
    }

    /// Says what it does. No gain takes the peak past `ceiling`.
    pub fn gain(&self, meter: &Meter, ceiling: f32) -> Result<f32> {
        let ceiling = self.peak.map_or(ceiling, |db| db_to_gain(db).min(ceiling));
        let most = (ceiling / meter.peak.max(f32::MIN_POSITIVE)).next_down();
        let most_db = gain_to_db(most);
        if let Some((wanted, meter)) = self.loudness.zip(meter.loudness.as_ref()) {
            let measured = meter.loudness_global()? as f32;
            ensure!(
                measured.is_finite(),
                "--loudness needs 0.4 s of sound above -70 LUFS; --peak works on anything"
            );
            let gain_db = (wanted - measured).min(most_db);
            let reached = measured + gain_db;
            say!("A gain of {gain_db:+.2} dB puts the loudness at {reached:.1} LUFS");
            if reached < wanted - 0.05 {
                let ceiling_db = gain_to_db(ceiling);
                warn!("at {wanted} LUFS the peak would pass {ceiling_db:.1} dBFS");
            }
            return Ok(db_to_gain(gain_db).min(most));
        }
        match self.peak {
            Some(_) => {
                let peak_db = (10.0 * gain_to_db(ceiling)).round() / 10.0 + 0.0;
                say!("A gain of {most_db:+.2} dB puts the peak at {peak_db} dBFS");
            }
            None if meter.peak <= ceiling => return Ok(1.0),
            None => say!(
                "Turned down by {:.2} dB, so that it does not clip",
                -most_db
            ),
        }
        Ok(most)
    }
}

/// The highest peak that a file holds without clipping.
pub fn ceiling(container: Container, depth: Depth) -> f32 {
    match (container, depth) {
        (Container::Ogg, _) => db_to_gain(LOSSY_CEILING_DB),
        (Container::Wav | Container::Aiff, Depth::Float32) => 1.0,
        _ => INTEGER_CEILING,
    }
}

/// The peak of a result, and its loudness if that is wanted.
pub struct Meter {
    peak: f32,
    loudness: Option<EbuR128>,
}

impl Meter {
    pub fn add(&mut self, block: &[impl AsRef<[f32]>]) -> Result<()> {
        let channels: Vec<&[f32]> = block.iter().map(AsRef::as_ref).collect();
        self.peak = (channels.iter().map(|run| peak(run))).fold(self.peak, f32::max);
        if let Some(meter) = &mut self.loudness {
            meter.add_frames_planar_f32(&channels)?;
        }
        Ok(())
    }
}
