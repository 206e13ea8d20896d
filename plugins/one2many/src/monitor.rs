//! What the audio thread tells an open editor.

use rtrb::{Consumer, Producer, RingBuffer};
use velvet_dsp::CHUNK;
use velvet_dsp::variation::{Draw, Event, Observer};

/// The stretch of input that the editor shows, and how finely.
pub const HISTORY_S: f32 = 3.0;
pub const COLUMNS: usize = 640;
/// Input below -100 dBFS is shown as silence.
const FAINTEST_PEAK: f32 = 1e-5;
const QUEUED_DRAWS: usize = 32;
/// How much of each hit is traced: the lookahead, the latest attack, and what is shown after it.
const TRACE_S: f32 = 0.13;
/// Holds a whole trace at 192 kHz.
const QUEUED_FRAMES: usize = 1 << 15;

/// A piece of the sound that follows each hit.
#[derive(Clone, Copy)]
pub enum Trace {
    Start {
        sample_rate_hz: u32,
    },
    /// In and out.
    Frame([f32; 2]),
}

/// A few milliseconds of input.
#[derive(Clone, Copy, Debug, Default, PartialEq)]
pub struct Column {
    pub peak: f32,
    /// The largest, and the threshold at that moment.
    pub rise_db: f32,
    pub threshold_db: f32,
    pub is_hit: bool,
}

impl Column {
    pub fn is_blank(&self) -> bool {
        self.peak < FAINTEST_PEAK && self.rise_db == 0.0 && !self.is_hit
    }
}

/// The editor's end.
pub struct Feed {
    pub columns: Consumer<Column>,
    pub draws: Consumer<Draw>,
    pub traces: Consumer<Trace>,
}

/// The audio thread's end. What does not fit in its queues is dropped.
pub struct Monitor {
    pub is_watched: bool,
    pub sample_rate_hz: u32,
    columns: Producer<Column>,
    draws: Producer<Draw>,
    traces: Producer<Trace>,
    untraced_frames: usize,
    column: Column,
    column_s: f32,
    blank_columns: usize,
    sent_draw: Option<Draw>,
    has_news: bool,
}

impl Monitor {
    pub fn new() -> (Self, Feed) {
        let (columns, column_feed) = RingBuffer::new(COLUMNS);
        let (draws, draw_feed) = RingBuffer::new(QUEUED_DRAWS);
        let (traces, trace_feed) = RingBuffer::new(QUEUED_FRAMES);
        let monitor = Self {
            is_watched: false,
            sample_rate_hz: 0,
            columns,
            draws,
            traces,
            untraced_frames: 0,
            column: Column::default(),
            column_s: 0.0,
            blank_columns: COLUMNS,
            sent_draw: None,
            has_news: false,
        };
        (
            monitor,
            Feed {
                columns: column_feed,
                draws: draw_feed,
                traces: trace_feed,
            },
        )
    }

    /// Sends the filter if it is new. Returns whether the editor has anything new to show.
    pub fn end_block(&mut self, draw: Option<&Draw>) -> bool {
        if let Some(&draw) = draw.filter(|&draw| Some(draw) != self.sent_draw.as_ref()) {
            self.has_news |= self.draws.push(draw).is_ok();
            self.sent_draw = Some(draw);
        }
        std::mem::take(&mut self.has_news)
    }

    /// Once the last sound has scrolled out of sight, the editor is left to rest.
    fn send_column(&mut self) {
        let column = std::mem::take(&mut self.column);
        if !column.is_blank() {
            self.blank_columns = 0;
        } else if self.blank_columns < COLUMNS {
            self.blank_columns += 1;
        } else {
            return;
        }
        self.has_news |= self.columns.push(column).is_ok();
    }
}

impl Observer for Monitor {
    fn played(&mut self, input: &[f32], output: &[f32]) {
        for (&input, &output) in input.iter().zip(output).take(self.untraced_frames) {
            // A trace ends at its first lost frame.
            let is_sent =
                self.is_watched && self.traces.push(Trace::Frame([input, output])).is_ok();
            self.untraced_frames = usize::from(is_sent) * (self.untraced_frames - 1);
            if !is_sent {
                return;
            }
        }
    }

    fn note(&mut self, event: Event) {
        const COLUMN_S: f32 = HISTORY_S / COLUMNS as f32;
        if !self.is_watched {
            return;
        }
        let Event::Heard { peak, reading } = event else {
            let sample_rate_hz = self.sample_rate_hz;
            let has_room = self.traces.push(Trace::Start { sample_rate_hz }).is_ok();
            self.untraced_frames =
                usize::from(has_room) * (TRACE_S * sample_rate_hz as f32) as usize;
            self.column.is_hit = true;
            return;
        };
        let column = &mut self.column;
        column.peak = column.peak.max(peak);
        if reading.rise_db >= column.rise_db {
            (column.rise_db, column.threshold_db) = (reading.rise_db, reading.threshold_db);
        }
        self.column_s += CHUNK as f32 / self.sample_rate_hz.max(1) as f32;
        if self.column_s >= COLUMN_S {
            self.column_s %= COLUMN_S;
            self.send_column();
        }
    }
}
