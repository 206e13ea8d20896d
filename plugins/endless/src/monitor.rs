//! What passes between the audio thread and the editor, only while the window is open.

use std::sync::atomic::{
    AtomicBool, AtomicU8, AtomicU32, AtomicU64, AtomicUsize, Ordering::Relaxed,
};
use std::sync::{Arc, Mutex};

use nice_plug::prelude::Transport;
use rtrb::{Consumer, Producer, RingBuffer};
use velvet_dsp::level::sanitise;
use velvet_dsp::live::{Engine, HeldBy};
use velvet_dsp::processor::{NoteEvent, NoteName};
use velvet_kit::handoff::lock;
use velvet_kit::ui::Peaks;

/// A sixth of a second at 192 kHz; what a stalled editor misses is dropped.
const STREAM_FRAMES: usize = 32_768;
const MOST_PLACES: usize = 32;
const HOLDERS: [HeldBy; 5] = [
    HeldBy::Freeze,
    HeldBy::Capture,
    HeldBy::Pedal,
    HeldBy::Auto,
    HeldBy::Keys,
];

/// The editor's side.
pub struct Monitor {
    pub input: Stream,
    pub output: Stream,
    sample_rate_hz: AtomicU32,
    /// A place in `HOLDERS`, or past its end.
    held_by: AtomicUsize,
    held_keys: [AtomicU64; 2],
    /// The key that is pressed in the editor, plus one; 0 for none.
    pressed_key: AtomicU8,
    wants_to_let_go: AtomicBool,
    /// The slot that a program change has chosen, plus one, until the editor has seen it.
    program: AtomicU8,
    /// The bits of the host's tempo; 0 for none.
    tempo_bpm: AtomicU64,
    metre: [AtomicU8; 2],
    places: [AtomicU32; MOST_PLACES],
    place_count: AtomicUsize,
}

/// The input or the output.
pub struct Stream {
    pub peaks: Peaks,
    frames: Mutex<Consumer<[f32; 2]>>,
}

impl Stream {
    /// Calls `each` with the left and right samples that have arrived since the last call.
    pub fn drain(&self, each: impl FnMut([f32; 2])) {
        let mut frames = lock(&self.frames);
        let waiting = frames.slots();
        frames
            .read_chunk(waiting)
            .into_iter()
            .flatten()
            .for_each(each);
    }
}

impl Monitor {
    /// The rate of the two streams; 0 before any audio has run.
    pub fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz.load(Relaxed)
    }

    /// What keeps the newest capture sounding, if anything does.
    pub fn held_by(&self) -> Option<HeldBy> {
        HOLDERS.get(self.held_by.load(Relaxed)).copied()
    }

    /// Holds a key down from the editor, in place of the one before.
    pub fn press(&self, key: Option<u8>) {
        self.pressed_key
            .store(key.map_or(0, |key| key + 1), Relaxed);
    }

    /// Releases whatever is held.
    pub fn let_go(&self) {
        self.wants_to_let_go.store(true, Relaxed);
    }

    /// The slot that a program change has chosen since the last call.
    pub fn take_program(&self) -> Option<usize> {
        usize::from(self.program.swap(0, Relaxed)).checked_sub(1)
    }

    /// The host's tempo and metre, if it has named a tempo.
    pub fn tempo(&self) -> Option<(f64, [u16; 2])> {
        let tempo_bpm = f64::from_bits(self.tempo_bpm.load(Relaxed));
        let metre = self.metre.each_ref().map(|part| part.load(Relaxed).into());
        (tempo_bpm >= 1.0).then_some((tempo_bpm, metre))
    }

    /// One bit for each MIDI note.
    pub fn held_keys(&self) -> u128 {
        let [low, high] = self
            .held_keys
            .each_ref()
            .map(|half| u128::from(half.load(Relaxed)));
        high << 64 | low
    }

    /// Frames of the take that are being read: some of the moving taps, or a texture's place.
    pub fn places(&self) -> impl Iterator<Item = usize> {
        self.places
            .iter()
            .take(self.place_count.load(Relaxed))
            .map(|place| place.load(Relaxed) as usize)
    }
}

/// The audio thread's side. Wait-free.
pub struct Feed {
    pub monitor: Arc<Monitor>,
    input: Producer<[f32; 2]>,
    output: Producer<[f32; 2]>,
    /// The editor's key that the engine has been told of.
    sounding_key: Option<u8>,
    /// The program that the editor has been told of.
    program: Option<usize>,
}

impl Default for Feed {
    fn default() -> Self {
        let stream = || {
            let (producer, consumer) = RingBuffer::new(STREAM_FRAMES);
            (
                producer,
                Stream {
                    peaks: Peaks::default(),
                    frames: Mutex::new(consumer),
                },
            )
        };
        let ((input, input_stream), (output, output_stream)) = (stream(), stream());
        let monitor = Monitor {
            input: input_stream,
            output: output_stream,
            sample_rate_hz: AtomicU32::new(0),
            held_by: AtomicUsize::new(HOLDERS.len()),
            held_keys: Default::default(),
            pressed_key: AtomicU8::new(0),
            wants_to_let_go: AtomicBool::new(false),
            program: AtomicU8::new(0),
            tempo_bpm: AtomicU64::new(0),
            metre: [4, 4].map(AtomicU8::new),
            places: [const { AtomicU32::new(0) }; MOST_PLACES],
            place_count: AtomicUsize::new(0),
        };
        Self {
            monitor: Arc::new(monitor),
            input,
            output,
            sounding_key: None,
            program: None,
        }
    }
}

impl Feed {
    /// What has been played on the editor's keyboard since the last call. Closing the window lets go.
    pub fn key_events(&mut self, is_open: bool) -> impl Iterator<Item = NoteEvent> + use<> {
        const VELOCITY: f32 = 0.8;
        if !is_open {
            self.monitor.press(None);
        }
        let key = self.monitor.pressed_key.load(Relaxed).checked_sub(1);
        let before = std::mem::replace(&mut self.sounding_key, key);
        let name = |key| NoteName {
            id: Some(i32::MAX),
            channel: Some(0),
            key: Some(key),
        };
        let events = [
            before.map(name).map(NoteEvent::NoteOff),
            key.map(|key| NoteEvent::NoteOn(name(key), VELOCITY)),
        ];
        events.into_iter().flatten().filter(move |_| key != before)
    }

    /// Whether the editor has asked to release the sound since the last call.
    pub fn take_let_go(&self) -> bool {
        self.monitor.wants_to_let_go.swap(false, Relaxed)
    }

    pub fn transport(&self, transport: &Transport) {
        let tempo_bpm = transport.tempo.unwrap_or(0.0);
        self.monitor.tempo_bpm.store(tempo_bpm.to_bits(), Relaxed);
        for (part, value) in self
            .monitor
            .metre
            .iter()
            .zip(crate::transport::metre(transport))
        {
            part.store(value as u8, Relaxed);
        }
    }

    /// Says whether there is anything new to see.
    pub fn input(&mut self, channels: [&[f32]; 2]) -> bool {
        push(&mut self.input, &self.monitor.input, channels)
    }

    /// Says whether there is anything new to see.
    pub fn output(&mut self, channels: [&[f32]; 2], engine: &Engine, sample_rate_hz: u32) -> bool {
        let monitor = &self.monitor;
        monitor.sample_rate_hz.store(sample_rate_hz, Relaxed);
        let (keys, held_by) = (engine.held_keys(), engine.held_by());
        let mut has_changed = (monitor.held_keys(), monitor.held_by()) != (keys, held_by);
        if std::mem::replace(&mut self.program, engine.program()) != self.program {
            (monitor.program).store(self.program.map_or(0, |slot| slot as u8 + 1), Relaxed);
            has_changed = true;
        }
        let place = HOLDERS.iter().position(|&holder| Some(holder) == held_by);
        (monitor.held_by).store(place.unwrap_or(HOLDERS.len()), Relaxed);
        monitor.held_keys[0].store(keys as u64, Relaxed);
        monitor.held_keys[1].store((keys >> 64) as u64, Relaxed);
        let mut count = 0;
        engine.read_places(MOST_PLACES, |place| {
            if let Some(slot) = monitor.places.get(count) {
                slot.store(place as u32, Relaxed);
                count += 1;
            }
        });
        monitor.place_count.store(count, Relaxed);
        push(&mut self.output, &monitor.output, channels) || has_changed
    }
}

fn push(producer: &mut Producer<[f32; 2]>, stream: &Stream, channels: [&[f32]; 2]) -> bool {
    let frames = channels[0]
        .iter()
        .zip(channels[1])
        .map(|(&left, &right)| [left, right].map(sanitise));
    if let Ok(room) = producer.write_chunk_uninit(producer.slots().min(frames.len())) {
        room.fill_from_iter(frames);
    }
    stream.peaks.feed(&channels)
}
