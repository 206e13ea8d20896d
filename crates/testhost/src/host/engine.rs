//! The audio thread's half of an active plugin.

use std::sync::atomic::{AtomicBool, Ordering};
use std::time::{Duration, Instant};
use std::{ptr, thread};

use clack_extensions::params::PluginParams;
use clack_extensions::tail::{PluginTail, TailLength};
use clack_host::events::event_types::{TransportEvent, TransportFlags};
use clack_host::events::spaces::CoreEventSpace;
use clack_host::prelude::*;
use clack_host::process::{StartedPluginAudioProcessor, StoppedPluginAudioProcessor};
use clack_host::utils::{BeatTime, SecondsTime};
use clap_sys::audio_buffer::clap_audio_buffer;
use velvet_dsp::Audio;

use super::callbacks::{AudioThread, as_audio_thread};
use super::event::Resolved;
use super::ports::{Port, Ports};
use super::{Callbacks, Layout, MAX_BLOCK_FRAMES, Score};

/// A step of a parameter change that the plugin's editor made.
#[derive(Clone, Copy, Debug, PartialEq)]
pub enum Edit {
    /// A gesture starts on the parameter with this ID.
    Begin(u32),
    /// The parameter with this ID has moved.
    Change(u32),
    /// The gesture ends.
    End(u32),
}

impl Edit {
    pub(super) fn all_in(events: &EventBuffer) -> impl Iterator<Item = Self> {
        events
            .iter()
            .filter_map(|event| match event.as_core_event()? {
                CoreEventSpace::ParamGestureBegin(event) => {
                    Some(Self::Begin(event.param_id()?.get()))
                }
                CoreEventSpace::ParamValue(event) => Some(Self::Change(event.param_id()?.get())),
                CoreEventSpace::ParamGestureEnd(event) => Some(Self::End(event.param_id()?.get())),
                _ => None,
            })
    }
}

/// What came out of a plugin.
#[derive(Clone, Debug, Default)]
pub struct Rendered {
    /// The output, exactly as written.
    pub channels: Vec<Vec<f32>>,
    /// How long each call to `process` took.
    pub block_times: Vec<Duration>,
    /// Whether the last block asked the host to go on calling even if the output is quiet.
    pub keeps_alive: bool,
    pub(super) sample_rate_hz: u32,
    pub(super) edits: Vec<Edit>,
}

impl Rendered {
    /// The output. Panics if any sample is not finite, or was left unwritten.
    #[track_caller]
    pub fn into_audio(self) -> Audio {
        for (index, channel) in self.channels.iter().enumerate() {
            // The vectorised sum is far quicker than a search in an unoptimised build.
            if !velvet_dsp::level::energy(channel).is_finite() {
                let frame = channel
                    .iter()
                    .position(|sample| !(sample * sample).is_finite());
                panic!("output channel {index} is not finite, from frame {frame:?}");
            }
        }
        Audio::new(self.channels, self.sample_rate_hz)
    }
}

pub(super) struct Engine {
    processor: StartedPluginAudioProcessor<Callbacks>,
    layout: Layout,
    sample_rate_hz: u32,
    frames_played: u64,
}

impl Engine {
    pub fn start(instance: &mut PluginInstance<Callbacks>, layout: Layout, rate_hz: u32) -> Self {
        let configuration = PluginAudioConfiguration {
            sample_rate: rate_hz.into(),
            min_frames_count: 1,
            max_frames_count: MAX_BLOCK_FRAMES as u32,
        };
        let stopped = instance
            .activate(|requests, _| AudioThread(requests), configuration)
            .expect("the plugin activates");
        let processor = as_audio_thread(|| stopped.start_processing()).expect("the plugin starts");
        Self {
            processor,
            layout,
            sample_rate_hz: rate_hz,
            frames_played: 0,
        }
    }

    pub fn stop(self) -> StoppedPluginAudioProcessor<Callbacks> {
        as_audio_thread(|| self.processor.stop_processing())
    }

    pub fn paused(self) -> Self {
        let resumed = as_audio_thread(|| self.processor.stop_processing().start_processing());
        let processor = resumed.expect("the plugin starts");
        Self { processor, ..self }
    }

    pub fn reset(&mut self) {
        as_audio_thread(|| self.processor.reset());
    }

    pub fn tail_frames(&mut self) -> Option<usize> {
        let plugin = self.processor.plugin_handle();
        match plugin.get_extension::<PluginTail>()?.get(&plugin) {
            TailLength::Finite(frames) => Some(frames as usize),
            TailLength::Infinite => None,
        }
    }

    pub fn flush(&mut self, params: PluginParams, sent: &EventBuffer, received: &mut EventBuffer) {
        let plugin = &mut self.processor.plugin_handle();
        as_audio_thread(|| {
            params.flush_active(plugin, &sent.as_input(), &mut received.as_output())
        });
    }

    pub fn play(
        &mut self,
        score: &Score,
        events: &[(usize, Resolved)],
        stop: &AtomicBool,
    ) -> Rendered {
        let sample_rate_hz = self.sample_rate_hz;
        let length = score.length.frames(sample_rate_hz);
        let mut rendered = Rendered {
            sample_rate_hz,
            ..Rendered::default()
        };
        let mut ports = Ports::new(self.layout, score);
        let (mut sent, mut received) = (EventBuffer::new(), EventBuffer::new());
        let mut events = events.iter().peekable();
        let mut due = Instant::now();
        for span in score
            .spans(sample_rate_hz)
            .take_while(|_| !stop.load(Ordering::Relaxed))
        {
            if score.paced {
                thread::sleep(due.saturating_duration_since(Instant::now()));
                due = Instant::now() + Duration::from_secs(span.len() as u64) / sample_rate_hz;
            }
            sent.clear();
            let is_due = |(frame, _): &&(usize, _)| *frame < span.end || span.end == length;
            while let Some((frame, event)) = events.next_if(is_due) {
                event.push_to(&mut sent, (frame - span.start) as u32);
            }
            ports.prepare(&span);
            let played_s = span.start as f64 / f64::from(sample_rate_hz);
            let transport = score.playhead.map(|playhead| transport(playhead, played_s));
            let (status, time) =
                self.process(&mut ports, span.len(), transport, &sent, &mut received);
            ports.record(span.len());
            rendered.block_times.push(time);
            rendered.keeps_alive = status == ProcessStatus::Continue;
        }
        rendered.edits = Edit::all_in(&received).collect();
        rendered.channels = ports.recorded;
        rendered
    }

    fn process(
        &mut self,
        ports: &mut Ports,
        frames: usize,
        transport: Option<TransportEvent>,
        sent: &EventBuffer,
        received: &mut EventBuffer,
    ) -> (ProcessStatus, Duration) {
        let inputs: Vec<_> = ports.inputs.iter_mut().map(buffer).collect();
        let mut output = [buffer(&mut ports.output)];
        #[allow(unsafe_code)]
        // SAFETY: every channel holds `MAX_BLOCK_FRAMES` samples and outlives the call. The host
        // reads none of them here, so a null one can only trouble the plugin under test.
        let (inputs, mut output) = unsafe {
            (
                InputAudioBuffers::from_raw_buffers(&inputs[..ports.listed_inputs], frames as u32),
                OutputAudioBuffers::from_raw_buffers(&mut output, frames as u32),
            )
        };
        let (sent, mut received) = (sent.as_input(), received.as_output());
        let (steady_time, started) = (Some(self.frames_played), Instant::now());
        let status = as_audio_thread(|| {
            self.processor.process(
                &inputs,
                &mut output,
                &sent,
                &mut received,
                steady_time,
                transport.as_ref(),
            )
        });
        self.frames_played += frames as u64;
        (status.expect("the plugin processes"), started.elapsed())
    }
}

fn transport((start_s, is_playing): (f64, bool), played_s: f64) -> TransportEvent {
    let (flags, position_s) = match is_playing {
        true => (TransportFlags::IS_PLAYING, start_s + played_s),
        false => (TransportFlags::empty(), start_s),
    };
    TransportEvent {
        header: EventHeader::new_core(0, clack_host::events::EventFlags::empty()),
        flags: flags | TransportFlags::HAS_SECONDS_TIMELINE,
        song_pos_beats: BeatTime::default(),
        song_pos_seconds: SecondsTime::from_float(position_s),
        tempo: 0.0,
        tempo_inc: 0.0,
        loop_start_beats: BeatTime::default(),
        loop_end_beats: BeatTime::default(),
        loop_start_seconds: SecondsTime::default(),
        loop_end_seconds: SecondsTime::default(),
        bar_start: BeatTime::default(),
        bar_number: 0,
        time_signature_numerator: 4,
        time_signature_denominator: 4,
    }
}

fn buffer(port: &mut Port) -> clap_audio_buffer {
    let (channels, data32) = port.lend();
    clap_audio_buffer {
        data32,
        data64: ptr::null_mut(),
        channel_count: channels as u32,
        latency: 0,
        constant_mask: 0,
    }
}
