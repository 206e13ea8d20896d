//! Gathers decoded samples, and holds every format to the same limits.

use std::ops::{Range, RangeInclusive};

use symphonia::core::codecs::audio::AudioCodecParameters;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;

use super::window::Window;
use super::{Damage, Length, ReadFault, Recording, Warning, burst};
use crate::Metadata;

pub const SAMPLE_RATES_HZ: RangeInclusive<u32> = 4_000..=768_000;
pub const MOST_CHANNELS: usize = 64;
const LONGEST_S: f64 = 3.0 * 3_600.0;
/// Over all channels: 4 GiB in memory, and 46 minutes of stereo at 192 kHz.
pub const MOST_SAMPLES: usize = 1 << 30;
/// Progress is reported this often, however small the packets.
const REPORT_FRAMES: usize = 1_000;
/// Damage that seems longer than this has spoilt a timestamp, and its length is unknown.
const LONGEST_GAP_S: u64 = 60;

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
    pub metadata: Metadata,
    /// Whether a lossy codec, with no checksum around it, may have turned a bad byte into a burst.
    pub is_lossy: bool,
    /// Whether something was lost at an unknown place, or for an unknown time.
    pub is_damaged: bool,
    gaps: Vec<Range<usize>>,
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
            metadata: Metadata::default(),
            is_lossy: false,
            is_damaged: false,
            gaps: Vec::new(),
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
        self.metadata.sample_rate_hz = shape.sample_rate_hz;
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

    /// Appends silence, and returns whether more is wanted.
    pub fn pause(&mut self, shape: Shape, frames: u64) -> Result<bool, ReadFault> {
        let silence = vec![0.0; REPORT_FRAMES * shape.channel_count];
        for start in (0..frames).step_by(REPORT_FRAMES) {
            let count = (frames - start).min(REPORT_FRAMES as u64) as usize;
            if !self.push(shape, &silence[..count * shape.channel_count])? {
                return Ok(false);
            }
        }
        Ok(true)
    }

    /// Like [`Collector::pause`], in place of frames that could not be decoded.
    pub fn lose(&mut self, shape: Shape, frames: u64) -> Result<bool, ReadFault> {
        if frames == 0 || frames > LONGEST_GAP_S * u64::from(shape.sample_rate_hz) {
            self.is_damaged = true;
            return Ok(true);
        }
        let start = self.resampled_frames();
        let wants_more = self.pause(shape, frames)?;
        let end = self.resampled_frames();
        match self.gaps.last_mut() {
            Some(last) if last.end == start => last.end = end,
            _ => self.gaps.extend((start < end).then_some(start..end)),
        }
        Ok(wants_more)
    }

    /// What [`Collector::frames`] will be once the last part has the rate of the first.
    fn resampled_frames(&self) -> usize {
        let part = (self.frames() - self.part_start) as u64 * u64::from(self.sample_rate_hz);
        self.part_start + (part / u64::from(self.part_rate_hz)) as usize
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

    /// Whether a header has been checked.
    pub fn has_shape(&self) -> bool {
        !self.channels.is_empty()
    }

    pub fn frames(&self) -> usize {
        self.channels.first().map_or(0, Vec::len)
    }

    /// `flaw` gives what the decoder noticed, when told how many seconds there are.
    pub fn finish(
        mut self,
        flaw: impl FnOnce(f64) -> Option<Warning>,
    ) -> Result<Recording, ReadFault> {
        self.resample_part();
        let bursts = burst::remove(&mut self.channels, self.is_lossy);
        self.channels.iter_mut().for_each(Vec::shrink_to_fit);
        let audio = Audio::new(self.channels, self.sample_rate_hz);
        if audio.channels().iter().flatten().all(|&x| x == 0.0) {
            return Err(match audio.frames() {
                _ if self.is_damaged || !self.gaps.is_empty() => {
                    ReadFault::Damaged("none of its audio can be decoded")
                }
                0 => ReadFault::Empty,
                _ => ReadFault::Silent,
            });
        }
        let gaps = burst::merged([self.gaps, bursts.clone()].concat());
        let kept_s = self.shortened.then_some(audio.duration_s());
        let seconds = |frames: usize| frames as f64 / f64::from(self.sample_rate_hz);
        let warning = match (gaps.first(), kept_s) {
            (Some(first), _) => Some(Warning::Silenced(Damage {
                start_s: seconds(first.start),
                length_s: seconds(first.len()),
                is_burst: bursts.first().is_some_and(|burst| burst.start < first.end),
                places: gaps.len(),
                kept_s,
            })),
            (None, Some(kept_s)) => Some(Warning::Shortened(kept_s)),
            (None, None) if self.is_damaged => Some(Warning::Damaged),
            (None, None) => flaw(audio.duration_s()),
        };
        Ok(Recording {
            audio,
            warning,
            metadata: self.metadata,
            gaps,
        })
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
