//! What to play through a plugin. Times count from the start of the render.

use std::ops::Range;

use super::{Event, Layout, MAX_BLOCK_FRAMES, Value};

const DEFAULT_BLOCK_FRAMES: usize = 512;

#[derive(Clone, Copy, Debug)]
pub(super) enum Time {
    Seconds(f64),
    Frames(usize),
}

impl Time {
    pub fn frames(self, sample_rate_hz: u32) -> usize {
        match self {
            Self::Seconds(seconds) => (seconds * f64::from(sample_rate_hz)).round() as usize,
            Self::Frames(frames) => frames,
        }
    }
}

/// Which buffers the host hands over. Real hosts leave some out when nothing is connected.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub enum Buses {
    /// Every port of the layout.
    #[default]
    All,
    /// Every port, with the output sharing the memory of the first input channels.
    InPlace,
    /// The list of inputs ends before the sidechain, though memory for one follows it.
    NoSidechain,
    /// The list of inputs is empty.
    NoInputs,
    /// The inputs are listed, with no channels.
    EmptyInputs,
    /// The inputs are listed, with a null pointer for each channel.
    NullInputs,
    /// Every port has one channel more than the layout says.
    ExtraChannels,
    /// The output is listed with no channels, so the render is silent.
    EmptyOutput,
}

impl Buses {
    /// Every case.
    pub const ALL: [Self; 8] = [
        Self::All,
        Self::InPlace,
        Self::NoSidechain,
        Self::NoInputs,
        Self::EmptyInputs,
        Self::NullInputs,
        Self::ExtraChannels,
        Self::EmptyOutput,
    ];
}

/// A stretch of input and events.
#[derive(Clone, Debug)]
pub struct Score {
    pub(super) length: Time,
    input: Vec<Vec<f32>>,
    sidechain: Vec<Vec<f32>>,
    events: Vec<(Time, Event)>,
    pub(super) block_frames: Vec<usize>,
    pub(super) buses: Buses,
    pub(super) paced: bool,
    /// Where it starts, in seconds, and whether it moves.
    pub(super) playhead: Option<(f64, bool)>,
}

impl Score {
    /// This many seconds of silence, in blocks of 512.
    pub fn seconds(seconds: f64) -> Self {
        Self::lasting(Time::Seconds(seconds))
    }

    /// This many frames of silence, in blocks of 512. No frames is one empty block.
    pub fn frames(frames: usize) -> Self {
        Self::lasting(Time::Frames(frames))
    }

    fn lasting(length: Time) -> Self {
        Self {
            length,
            input: Vec::new(),
            sidechain: Vec::new(),
            events: Vec::new(),
            block_frames: vec![DEFAULT_BLOCK_FRAMES],
            buses: Buses::All,
            paced: false,
            playhead: None,
        }
    }

    /// Ends after `seconds` instead.
    pub fn lasting_s(mut self, seconds: f64) -> Self {
        self.length = Time::Seconds(seconds);
        self
    }

    /// Feeds the main input, or the sidechain of a plugin that has no main input. One channel
    /// feeds both sides, and silence follows its end.
    pub fn input(mut self, channels: &[Vec<f32>]) -> Self {
        self.input = channels.to_vec();
        self
    }

    /// Feeds the sidechain.
    pub fn sidechain(mut self, channels: &[Vec<f32>]) -> Self {
        self.sidechain = channels.to_vec();
        self
    }

    /// Goes round these block sizes, each from 0 to 8,192.
    #[track_caller]
    pub fn blocks(mut self, frames: &[usize]) -> Self {
        let largest = frames.iter().max().copied().unwrap_or(0);
        assert!(
            (1..=MAX_BLOCK_FRAMES).contains(&largest),
            "the largest block is {largest}"
        );
        self.block_frames = frames.to_vec();
        self
    }

    /// Hands over only these buffers.
    pub fn buses(mut self, buses: Buses) -> Self {
        self.buses = buses;
        self
    }

    /// Plays no faster than real time, and never hurries to catch up.
    pub fn paced(mut self) -> Self {
        self.paced = true;
        self
    }

    /// Gives a CLAP plugin a transport, which plays from `start_s` or rests there.
    pub fn playhead(mut self, start_s: f64, is_playing: bool) -> Self {
        self.playhead = Some((start_s, is_playing));
        self
    }

    /// Adds an event at the frame nearest to `seconds`.
    pub fn at(mut self, seconds: f64, event: Event) -> Self {
        self.events.push((Time::Seconds(seconds), event));
        self
    }

    /// Adds an event at `frame`. One past the end goes to the last block, with that late time.
    pub fn at_frame(mut self, frame: usize, event: Event) -> Self {
        self.events.push((Time::Frames(frame), event));
        self
    }

    /// Moves a parameter between two normalized values, with a point every 5 ms.
    pub fn sweep(mut self, name: &str, seconds: Range<f64>, from: f64, to: f64) -> Self {
        const STEP_S: f64 = 0.005;
        let steps = ((seconds.end - seconds.start) / STEP_S).ceil().max(1.0);
        for share in (0..=steps as usize).map(|step| step as f64 / steps) {
            let event = Event::set(name, Value::Normalized(from + share * (to - from)));
            self = self.at(seconds.start + share * (seconds.end - seconds.start), event);
        }
        self
    }

    /// The events with their frames, in order.
    pub(super) fn timeline(&self, sample_rate_hz: u32) -> Vec<(usize, &Event)> {
        let mut events: Vec<_> = self
            .events
            .iter()
            .map(|(time, event)| (time.frames(sample_rate_hz), event))
            .collect();
        events.sort_by_key(|(frame, _)| *frame);
        events
    }

    /// What feeds each input port of `layout`, with the port's channel count.
    pub(super) fn feeds(&self, layout: Layout) -> Vec<(usize, &[Vec<f32>])> {
        let stands_in = layout.input == 0 && self.sidechain.is_empty();
        let sidechain = if stands_in {
            &self.input
        } else {
            &self.sidechain
        };
        let ports = [
            (layout.input, &self.input[..]),
            (layout.sidechain, sidechain),
        ];
        ports
            .into_iter()
            .filter(|(channels, _)| *channels > 0)
            .collect()
    }

    /// The frames of each block.
    pub(super) fn spans(&self, sample_rate_hz: u32) -> impl Iterator<Item = Range<usize>> {
        let length = self.length.frames(sample_rate_hz);
        self.block_frames
            .iter()
            .cycle()
            .scan(Some(0), move |next, frames| {
                let start = (*next)?;
                let end = length.min(start + frames);
                *next = (end < length).then_some(end);
                Some(start..end)
            })
    }
}
