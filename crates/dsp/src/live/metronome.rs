//! The host's beat, on the engine's own clock.

use std::ops::Range;

use crate::processor::Transport;
use crate::sustain::parameters::{PulseGrid, SyncGrid};

/// Until a host has named them.
const USUAL_TEMPO_BPM: f64 = 120.0;
const USUAL_BAR_BEATS: f64 = 4.0;
/// Anything else is a host's way of saying that it has none.
const TEMPOS_BPM: Range<f64> = 1.0..2_000.0;
const BARS_BEATS: Range<f64> = 0.06..256.0;
const POSITIONS_BEATS: Range<f64> = -1e9..1e9;
/// Hosts round their position. Following that would make the output depend on block size.
const ROUNDING_FRAMES: f64 = 1.5;

/// The distance between the lines of a grid.
#[derive(Clone, Copy)]
pub(super) enum Spacing {
    /// Counted afresh from the start of each bar.
    Beats(f64),
    Bars(i64),
}

impl Spacing {
    pub fn of_sync(grid: SyncGrid) -> Option<Self> {
        Some(match grid {
            SyncGrid::Off => return None,
            SyncGrid::Sixteenth => Self::Beats(0.25),
            SyncGrid::Eighth => Self::Beats(0.5),
            SyncGrid::Quarter => Self::Beats(1.0),
            SyncGrid::Half => Self::Beats(2.0),
            SyncGrid::Bar => Self::Bars(1),
            SyncGrid::TwoBars => Self::Bars(2),
            SyncGrid::FourBars => Self::Bars(4),
        })
    }

    pub fn of_pulse(grid: PulseGrid) -> Option<Self> {
        let per_beat = match grid {
            PulseGrid::Off => return None,
            PulseGrid::ThirtySecond => 8.0,
            PulseGrid::SixteenthTriplet => 6.0,
            PulseGrid::Sixteenth => 4.0,
            PulseGrid::EighthTriplet => 3.0,
            PulseGrid::Eighth => 2.0,
            PulseGrid::Quarter => 1.0,
        };
        Some(Self::Beats(1.0 / per_beat))
    }
}

/// Follows a host that plays, and runs on by itself at the last tempo otherwise.
pub(super) struct Metronome {
    sample_rate_hz: f64,
    frames_per_beat: f64,
    /// A frame, and the beat that falls on it.
    anchor: (u64, f64),
    bar_beats: f64,
    bar_start_beats: f64,
    bar_number: i64,
    pub is_playing: bool,
    /// Whether the beat is that of a host that plays.
    pub is_locked: bool,
}

impl Metronome {
    pub fn new(sample_rate_hz: u32) -> Self {
        Self {
            sample_rate_hz: sample_rate_hz.into(),
            frames_per_beat: 60.0 * f64::from(sample_rate_hz) / USUAL_TEMPO_BPM,
            anchor: (0, 0.0),
            bar_beats: USUAL_BAR_BEATS,
            bar_start_beats: 0.0,
            bar_number: 0,
            is_playing: false,
            is_locked: false,
        }
    }

    pub fn follow(&mut self, transport: &Transport, now: u64) {
        let within = |value: Option<f64>, range: Range<f64>| value.filter(|x| range.contains(x));
        let tempo_bpm = within(transport.tempo_bpm, TEMPOS_BPM);
        let position = within(transport.position_beats, POSITIONS_BEATS)
            .filter(|_| transport.is_playing && tempo_bpm.is_some());
        (self.is_playing, self.is_locked) = (transport.is_playing, position.is_some());

        let expected = self.beats(now as f64);
        let beats = position.unwrap_or(expected);
        let frames_per_beat =
            tempo_bpm.map_or(self.frames_per_beat, |bpm| 60.0 * self.sample_rate_hz / bpm);
        if frames_per_beat != self.frames_per_beat
            || (beats - expected).abs() * frames_per_beat > ROUNDING_FRAMES
        {
            (self.frames_per_beat, self.anchor) = (frames_per_beat, (now, beats));
        }
        self.bar_beats = within(transport.bar_beats, BARS_BEATS).unwrap_or(self.bar_beats);
        if self.is_locked {
            self.bar_start_beats =
                within(transport.bar_start_beats, POSITIONS_BEATS).unwrap_or(0.0);
            // A host that does not count bars may say 0 for all of them.
            let counted = transport.bar_number.filter(|&number| number != 0);
            self.bar_number = counted.map_or(
                (self.bar_start_beats / self.bar_beats).round() as i64,
                i64::from,
            );
        }
    }

    /// From the frame of the last line, which may be `now`, to that of the next.
    pub fn step(&self, spacing: Spacing, now: u64) -> Range<i64> {
        let beats = self.beats(now as f64 + 0.5);
        let bars = ((beats - self.bar_start_beats) / self.bar_beats).floor();
        let bar = self.bar_start_beats + bars * self.bar_beats;
        let lines = match spacing {
            Spacing::Beats(length) => {
                let last = bar + ((beats - bar) / length).floor() * length;
                [last, (last + length).min(bar + self.bar_beats)]
            }
            Spacing::Bars(count) => {
                let past = (self.bar_number + bars as i64).rem_euclid(count);
                [-past, count - past].map(|bars| bar + bars as f64 * self.bar_beats)
            }
        };
        let (frame, at) = self.anchor;
        let [last, next] = lines
            .map(|line| frame as i64 + ((line - at) * self.frames_per_beat - 0.5).ceil() as i64);
        last.min(now as i64)..next.max(now as i64 + 1)
    }

    fn beats(&self, frame: f64) -> f64 {
        self.anchor.1 + (frame - self.anchor.0 as f64) / self.frames_per_beat
    }
}
