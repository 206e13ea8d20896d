//! Gathers decoded samples, and holds every format to the same limits.

use std::ops::RangeInclusive;

use symphonia::core::codecs::audio::AudioCodecParameters;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;

use super::window::Window;
use super::{Length, Loaded, ReadFault, Warning};

pub const SAMPLE_RATES_HZ: RangeInclusive<u32> = 4_000..=768_000;
pub const MOST_CHANNELS: usize = 64;
const LONGEST_S: f64 = 3.0 * 3_600.0;
/// Over all channels: 4 GiB in memory, and 46 minutes of stereo at 192 kHz.
pub const MOST_SAMPLES: usize = 1 << 30;
/// Progress is reported this often, however small the packets.
const REPORT_FRAMES: usize = 1_000;

#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Shape {
    pub sample_rate_hz: u32,
    pub channel_count: usize,
}

impl Shape {
    pub fn stated_by(parameters: &AudioCodecParameters) -> Option<Self> {
        Some(Self {
            sample_rate_hz: parameters.sample_rate?,
            channel_count: parameters.channels.as_ref()?.count(),
        })
    }

    pub fn check(self) -> Result<(), ReadFault> {
        if !SAMPLE_RATES_HZ.contains(&self.sample_rate_hz) {
            return Err(ReadFault::SampleRate(self.sample_rate_hz));
        }
        if !(1..=MOST_CHANNELS).contains(&self.channel_count) {
            return Err(ReadFault::ChannelCount(self.channel_count));
        }
        Ok(())
    }
}

/// The first header sets the rate and the channels. Later parts of a joined file are made to fit.
pub struct Collector<'a> {
    file: Window,
    length: Length,
    progress: &'a mut dyn FnMut(f32) -> bool,
    sample_rate_hz: u32,
    claimed_frames: Option<u64>,
    most_frames: usize,
    channels: Vec<Vec<f32>>,
    /// The frames from `part_start` on are still at `part_rate_hz`.
    part_start: usize,
    part_rate_hz: u32,
    reported_frames: usize,
    shortened: bool,
}

impl<'a> Collector<'a> {
    pub fn new(file: Window, length: Length, progress: &'a mut dyn FnMut(f32) -> bool) -> Self {
        Self {
            file,
            length,
            progress,
            sample_rate_hz: 0,
            claimed_frames: None,
            most_frames: 0,
            channels: Vec::new(),
            part_start: 0,
            part_rate_hz: 0,
            reported_frames: 0,
            shortened: false,
        }
    }

    /// Checks a header. No memory is set aside on its word.
    pub fn expect(&mut self, shape: Shape, frames: Option<u64>) -> Result<(), ReadFault> {
        shape.check()?;
        let longest_s = match self.length {
            Length::Any => LONGEST_S,
            Length::AtMost(wanted_s) | Length::First(wanted_s) => wanted_s.min(LONGEST_S),
        };
        let longest = (longest_s * f64::from(shape.sample_rate_hz)).round() as usize;
        self.most_frames = longest.min(MOST_SAMPLES / shape.channel_count);
        (self.sample_rate_hz, self.part_rate_hz) = (shape.sample_rate_hz, shape.sample_rate_hz);
        self.claimed_frames = frames;
        self.channels = vec![Vec::new(); shape.channel_count];
        self.admit(frames.unwrap_or(0))
    }

    /// Appends interleaved frames, and returns whether more are wanted.
    pub fn push(&mut self, shape: Shape, interleaved: &[f32]) -> Result<bool, ReadFault> {
        if shape.sample_rate_hz != self.part_rate_hz {
            shape.check()?;
            self.resample_part();
            self.part_rate_hz = shape.sample_rate_hz;
        }
        let frames = interleaved.chunks_exact(shape.channel_count);
        let room = (self.most_frames - self.part_start) as u64 * u64::from(self.part_rate_hz)
            / u64::from(self.sample_rate_hz);
        let room = room.min((MOST_SAMPLES / self.channels.len()) as u64) as usize;
        let taken = frames.len().min(self.part_start + room - self.frames());
        self.shortened = taken < frames.len();
        if self.shortened {
            self.admit(u64::MAX)?;
        }
        let is_mixed_down = self.channels.len() == 1 && shape.channel_count > 1;
        for (index, channel) in self.channels.iter_mut().enumerate() {
            let reserved = channel.try_reserve(taken);
            reserved.map_err(|_| ReadFault::OutOfMemory)?;
            let (frames, index) = (frames.clone().take(taken), index % shape.channel_count);
            match is_mixed_down {
                true => channel.extend(frames.map(|f| f.iter().sum::<f32>() / f.len() as f32)),
                false => channel.extend(frames.map(|frame| frame[index])),
            }
        }
        self.report_progress()?;
        Ok(!self.shortened)
    }

    fn resample_part(&mut self) {
        if self.part_rate_hz != self.sample_rate_hz {
            for channel in &mut self.channels {
                let part = Audio::mono(channel.split_off(self.part_start), self.part_rate_hz);
                channel.extend(part.resampled(self.sample_rate_hz).channel(0));
                channel.truncate(self.most_frames);
            }
        }
        self.part_start = self.frames();
    }

    fn report_progress(&mut self) -> Result<(), ReadFault> {
        let frames = self.frames();
        let goal = (self.claimed_frames).map(|claim| claim.min(self.most_frames as u64) as usize);
        if frames < self.reported_frames + REPORT_FRAMES && Some(frames) != goal {
            return Ok(());
        }
        self.reported_frames = frames;
        let share = match goal {
            Some(goal) => frames as f32 / goal.max(1) as f32,
            None => (self.file.share_read()).max(frames as f32 / self.most_frames as f32),
        };
        match (self.progress)(share.min(1.0)) {
            true => Ok(()),
            false => Err(ReadFault::Cancelled),
        }
    }

    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// `flaw` gives what the decoder noticed, when told how many seconds there are.
    pub fn finish(
        mut self,
        flaw: impl FnOnce(f64) -> Option<Warning>,
    ) -> Result<Loaded, ReadFault> {
        self.resample_part();
        self.channels.iter_mut().for_each(Vec::shrink_to_fit);
        let audio = Audio::new(self.channels, self.sample_rate_hz);
        let warning = match self.shortened {
            true => Some(Warning::Shortened(audio.duration_s())),
            false => flaw(audio.duration_s()),
        };
        if audio.frames() == 0 {
            return Err(match warning {
                Some(Warning::Damaged) => ReadFault::Damaged("none of its audio can be decoded"),
                _ => ReadFault::Empty,
            });
        }
        if audio.channels().iter().flatten().all(|&x| x == 0.0) {
            return Err(ReadFault::Silent);
        }
        Ok(Loaded { audio, warning })
    }

    /// Refuses a file of this many frames if it is too long.
    pub fn admit(&self, frames: u64) -> Result<(), ReadFault> {
        if frames > self.most_frames as u64 && !matches!(self.length, Length::First(_)) {
            let limit_s = self.most_frames as f64 / f64::from(self.sample_rate_hz);
            return Err(ReadFault::TooLong(limit_s));
        }
        Ok(())
    }
}
