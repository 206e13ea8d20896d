//! Gathers decoded samples, and holds every format to the same limits.

use std::ops::RangeInclusive;

use velvet_dsp::Audio;

use super::{Length, Loaded, ReadFault, Warning};

pub const SAMPLE_RATES_HZ: RangeInclusive<u32> = 4_000..=768_000;
pub const MOST_CHANNELS: usize = 64;
const LONGEST_S: f64 = 3.0 * 3_600.0;
/// Over all channels: 4 GiB in memory, and 46 minutes of stereo at 192 kHz.
const MOST_SAMPLES: usize = 1 << 30;

/// What a header says of its audio.
#[derive(Clone, Copy, Debug)]
pub struct Claim {
    pub sample_rate_hz: u32,
    pub channel_count: usize,
    pub frames: Option<u64>,
}

pub struct Collector<'a> {
    length: Length,
    progress: &'a mut dyn FnMut(f32) -> bool,
    sample_rate_hz: u32,
    claimed_frames: Option<u64>,
    most_frames: usize,
    channels: Vec<Vec<f32>>,
    shortened: bool,
}

impl<'a> Collector<'a> {
    pub fn new(length: Length, progress: &'a mut dyn FnMut(f32) -> bool) -> Self {
        Self {
            length,
            progress,
            sample_rate_hz: 0,
            claimed_frames: None,
            most_frames: 0,
            channels: Vec::new(),
            shortened: false,
        }
    }

    /// Checks a header. No memory is set aside on its word.
    pub fn expect(&mut self, claim: Claim) -> Result<(), ReadFault> {
        if !SAMPLE_RATES_HZ.contains(&claim.sample_rate_hz) {
            return Err(ReadFault::SampleRate(claim.sample_rate_hz));
        }
        if !(1..=MOST_CHANNELS).contains(&claim.channel_count) {
            return Err(ReadFault::ChannelCount(claim.channel_count));
        }
        let longest_s = match self.length {
            Length::Any => LONGEST_S,
            Length::AtMost(wanted_s) | Length::First(wanted_s) => wanted_s.min(LONGEST_S),
        };
        let longest = (longest_s * f64::from(claim.sample_rate_hz)).round() as usize;
        self.most_frames = longest.min(MOST_SAMPLES / claim.channel_count);
        self.sample_rate_hz = claim.sample_rate_hz;
        self.claimed_frames = claim.frames;
        self.channels = vec![Vec::new(); claim.channel_count];
        self.admit(claim.frames.unwrap_or(0))
    }

    /// Appends interleaved frames, and returns whether more are wanted.
    pub fn push(&mut self, interleaved: &[f32]) -> Result<bool, ReadFault> {
        let count = self.channels.len();
        let offered = self.frames() + interleaved.len() / count;
        self.admit(offered as u64)?;
        self.shortened = offered > self.most_frames;
        let taken = offered.min(self.most_frames) - self.frames();
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let reserved = channel.try_reserve(taken);
            reserved.map_err(|_| ReadFault::OutOfMemory)?;
            channel.extend((0..taken).map(|frame| interleaved[frame * count + index]));
        }
        self.report_progress()?;
        Ok(!self.shortened)
    }

    fn report_progress(&mut self) -> Result<(), ReadFault> {
        let goal = self.claimed_frames.unwrap_or(u64::MAX);
        let share = self.frames() as f32 / goal.min(self.most_frames as u64).max(1) as f32;
        match (self.progress)(share.min(1.0)) {
            true => Ok(()),
            false => Err(ReadFault::Cancelled),
        }
    }

    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    pub fn duration_s(&self) -> f64 {
        self.frames() as f64 / f64::from(self.sample_rate_hz)
    }

    /// `flaw` is what the decoder noticed.
    pub fn finish(mut self, flaw: Option<Warning>) -> Result<Loaded, ReadFault> {
        if self.frames() == 0 {
            return Err(ReadFault::Empty);
        }
        let shortened = Warning::Shortened(self.duration_s());
        let warning = self.shortened.then_some(shortened).or(flaw);
        self.channels.iter_mut().for_each(Vec::shrink_to_fit);
        let audio = Audio::new(self.channels, self.sample_rate_hz);
        if audio.channels().iter().flatten().all(|&x| x == 0.0) {
            return Err(ReadFault::Silent);
        }
        Ok(Loaded { audio, warning })
    }

    fn admit(&self, frames: u64) -> Result<(), ReadFault> {
        if frames > self.most_frames as u64 && !matches!(self.length, Length::First(_)) {
            let limit_s = self.most_frames as f64 / f64::from(self.sample_rate_hz);
            return Err(ReadFault::TooLong(limit_s));
        }
        Ok(())
    }
}
