//! ALSA, Core Audio or WASAPI. Each device runs as it likes, and the sound is converted to suit it.

use anyhow::{Context, Result, anyhow, bail};
use cpal::traits::{DeviceTrait, HostTrait, StreamTrait};
use cpal::{
    BufferSize, Device, ErrorKind, FromSample, SampleFormat, SizedSample, Stream, StreamConfig,
    SupportedStreamConfig, SupportedStreamConfigRange,
};
use fixed_resample::{ResamplingChannelConfig, ResamplingCons, ResamplingProd, resampling_channel};
use midir::{MidiInput, MidiInputConnection};
use rtrb::{Consumer, Producer, RingBuffer};
use std::sync::{Arc, Mutex};
use velvet_kit::handoff::lock;

use crate::backend::{Backend, Choice, Devices, OnFailure, Running, unknown};
use crate::options::Options;
use crate::runner::{BLOCK_FRAMES, Frame, SharedRunner};

const MOST_MESSAGES: usize = 2_048;
/// ALSA's converting devices claim any number of channels, so no more than this are taken on trust.
const MOST_CHANNELS: u16 = 32;
/// ALSA lists these among its devices, though they lead nowhere or to the default one.
const ALSA_FILTERS: [&str; 7] = [
    "null",
    "lavrate",
    "samplerate",
    "speex",
    "speexrate",
    "upmix",
    "vdownmix",
];

type Message = [u8; 3];

pub struct SoundCard {
    pub name: &'static str,
    pub options: Options,
}

/// Calls `$function` with the type of `$format`'s samples.
macro_rules! with_samples {
    ($format:expr, $function:ident $arguments:tt) => {
        match $format {
            SampleFormat::F32 => $function::<f32> $arguments,
            SampleFormat::F64 => $function::<f64> $arguments,
            SampleFormat::I8 => $function::<i8> $arguments,
            SampleFormat::I16 => $function::<i16> $arguments,
            SampleFormat::I24 => $function::<cpal::I24> $arguments,
            SampleFormat::I32 => $function::<i32> $arguments,
            SampleFormat::U8 => $function::<u8> $arguments,
            SampleFormat::U16 => $function::<u16> $arguments,
            SampleFormat::U32 => $function::<u32> $arguments,
            other => bail!("its samples are {other}"),
        }
    };
}

/// ALSA gives one card several devices of the same name, so there the ID follows it.
fn name_of(device: &Device) -> Option<String> {
    let name = device.description().ok()?.name().lines().next()?.to_owned();
    match device.id().ok().filter(|_| cfg!(target_os = "linux")) {
        Some(id) if id.id() != name => Some(format!("{name} ({})", id.id())),
        _ => Some(name),
    }
}

fn all(is_input: bool) -> Vec<Device> {
    let host = cpal::default_host();
    let devices = if is_input {
        host.input_devices()
    } else {
        host.output_devices()
    };
    let is_filter = |device: &Device| device.id().is_ok_and(|id| ALSA_FILTERS.contains(&id.id()));
    devices
        .into_iter()
        .flatten()
        .filter(|device| !is_filter(device))
        .collect()
}

/// `wanted` may be a device's name, its ID or both.
fn find(is_input: bool, wanted: &str) -> Result<Device> {
    let devices = all(is_input);
    let is_wanted = |device: &&Device| {
        name_of(device).is_some_and(|name| name == wanted)
            || device
                .description()
                .is_ok_and(|about| about.name() == wanted)
            || device.id().is_ok_and(|id| id.id() == wanted)
    };
    devices.iter().find(is_wanted).cloned().ok_or_else(|| {
        let names: Vec<_> = devices.iter().filter_map(name_of).collect();
        unknown(if is_input { "input" } else { "output" }, wanted, &names)
    })
}

/// The device's `usual` format, with the rate and the least number of channels wanted if it has them.
fn negotiate(
    usual: SupportedStreamConfig,
    offered: impl Iterator<Item = SupportedStreamConfigRange>,
    rate_hz: Option<u32>,
    least_channels: u16,
) -> SupportedStreamConfig {
    let offered: Vec<_> = offered
        .filter(|range| range.sample_format() == usual.sample_format())
        .collect();
    let with = |rate_hz: u32| {
        let fitting = offered
            .iter()
            .filter_map(|range| range.try_with_sample_rate(rate_hz));
        let fitting = fitting.filter(|config| config.channels() >= least_channels);
        fitting.min_by_key(|config| config.channels().abs_diff(usual.channels()))
    };
    (rate_hz.and_then(with))
        .or_else(|| with(usual.sample_rate()))
        .unwrap_or(usual)
}

fn watch(on_failure: &OnFailure) -> impl FnMut(cpal::Error) + Send + 'static {
    let on_failure = on_failure.clone();
    move |error| match error.kind() {
        ErrorKind::DeviceChanged | ErrorKind::RealtimeDenied | ErrorKind::Xrun => {}
        _ => on_failure(error.to_string()),
    }
}

/// Sends two `channels` of an input on.
fn listen<T: SizedSample>(
    device: &Device,
    config: StreamConfig,
    channels: [usize; 2],
    queue: Arc<Mutex<ResamplingProd<f32>>>,
    on_failure: &OnFailure,
) -> Result<Stream, cpal::Error>
where
    f32: FromSample<T>,
{
    let (width, mut frames) = (usize::from(config.channels), [[0.0; 2]; BLOCK_FRAMES]);
    let hear = move |samples: &[T], _: &_| {
        let Ok(mut queue) = queue.try_lock() else {
            return;
        };
        for block in samples.chunks(width * BLOCK_FRAMES) {
            for (frame, all) in frames.iter_mut().zip(block.chunks_exact(width)) {
                *frame = channels.map(|channel| f32::from_sample_(all[channel]));
            }
            queue.push_interleaved(frames[..block.len() / width].as_flattened());
        }
    };
    device.build_input_stream(config, hear, watch(on_failure), None)
}

/// What the output's callback draws on.
struct Sources {
    runner: SharedRunner,
    input: Option<ResamplingCons<f32>>,
    midi: Consumer<Message>,
}

impl Sources {
    fn render(&mut self, frames: &mut [Frame]) {
        frames.fill([0.0; 2]);
        let Ok(mut runner) = self.runner.try_lock() else {
            return;
        };
        if let Some(input) = &mut self.input {
            input.read_interleaved(frames.as_flattened_mut(), true);
        }
        while let Ok(message) = self.midi.pop() {
            runner.send(0, &message);
        }
        runner.process(frames, &[]);
    }
}

fn play<T: SizedSample + FromSample<f32>>(
    device: &Device,
    config: StreamConfig,
    sources: Arc<Mutex<Sources>>,
    on_failure: &OnFailure,
) -> Result<Stream, cpal::Error> {
    let (width, mut frames) = (usize::from(config.channels), [[0.0; 2]; BLOCK_FRAMES]);
    let fill = move |samples: &mut [T], _: &_| {
        samples.fill(T::EQUILIBRIUM);
        let Ok(mut sources) = sources.try_lock() else {
            return;
        };
        for block in samples.chunks_mut(width * BLOCK_FRAMES) {
            let frames = &mut frames[..block.len() / width];
            sources.render(frames);
            for (all, &[left, right]) in block.chunks_exact_mut(width).zip(&*frames) {
                let heard = if width == 1 {
                    [left.midpoint(right); 2]
                } else {
                    [left, right]
                };
                // Full scale itself would wrap round in 24 bits.
                let convert = |x: f32| T::from_sample_(x.clamp(-1.0, 1f32.next_down()));
                all.iter_mut()
                    .zip(heard)
                    .for_each(|(sample, x)| *sample = convert(x));
            }
        }
    };
    device.build_output_stream(config, fill, watch(on_failure), None)
}

impl SoundCard {
    /// Starts what `build` makes, with the period that was asked for or else with the device's own.
    /// Each attempt takes its callback's state with it, which is why that state is shared.
    fn open(
        &self,
        usual: StreamConfig,
        build: impl Fn(StreamConfig) -> Result<Result<Stream, cpal::Error>>,
    ) -> Result<Stream> {
        let buffer_size = BufferSize::Fixed(self.options.period_size);
        let stream = match build(StreamConfig {
            buffer_size,
            ..usual
        })? {
            Ok(stream) => stream,
            Err(_) => build(usual)??,
        };
        match stream.play() {
            Err(error) if error.kind() != ErrorKind::RealtimeDenied => Err(error.into()),
            _ => Ok(stream),
        }
    }

    /// The stream, its sound at `rate_hz`, and how many channels there are to choose from.
    fn open_input(
        &self,
        name: &str,
        choice: &Choice,
        rate_hz: u32,
        on_failure: &OnFailure,
    ) -> Result<(Stream, ResamplingCons<f32>, usize)> {
        let device = find(true, name)?;
        let offered: Vec<_> = device
            .supported_input_configs()
            .into_iter()
            .flatten()
            .collect();
        let least = choice
            .channels
            .map_or(1, |[left, right]| left.max(right) as u16 + 1);
        let config = negotiate(
            device.default_input_config()?,
            offered.iter().copied(),
            Some(rate_hz),
            least,
        );
        let channels = choice.channels_of(config.channels().into())?;
        let latency_seconds = self.options.input_latency;
        let timing = ResamplingChannelConfig {
            latency_seconds,
            capacity_seconds: 0.3 + 2.0 * latency_seconds,
            ..Default::default()
        };
        let (queue, sound) = resampling_channel(2, config.sample_rate(), rate_hz, true, timing);
        let queue = Arc::new(Mutex::new(queue));
        let stream = self.open(config.config(), |own| {
            Ok(with_samples!(
                config.sample_format(),
                listen(&device, own, channels, queue.clone(), on_failure)
            ))
        })?;
        let most = offered
            .iter()
            .map(|range| range.channels())
            .max()
            .filter(|&most| most < MOST_CHANNELS);
        Ok((stream, sound, most.unwrap_or(config.channels()).into()))
    }

    fn open_midi(
        &self,
        name: &str,
        mut queue: Producer<Message>,
    ) -> Result<MidiInputConnection<()>> {
        let midi = MidiInput::new(self.name)?;
        let mut ports = midi.ports().into_iter();
        let port = ports.find(|port| midi.port_name(port).is_ok_and(|own| own == name));
        let port = port.ok_or_else(|| unknown("MIDI input", name, &self.midi_names()))?;
        let hear = move |_, bytes: &[u8], _: &mut ()| {
            let _ = queue.push([0, 1, 2].map(|index| bytes.get(index).copied().unwrap_or(0)));
        };
        (midi.connect(&port, "MIDI input", hear, ())).map_err(|error| anyhow!("{name}: {error}"))
    }

    fn midi_names(&self) -> Vec<String> {
        let names = |midi: MidiInput| {
            midi.ports()
                .iter()
                .flat_map(|port| midi.port_name(port))
                .collect()
        };
        MidiInput::new(self.name).map_or(Vec::new(), names)
    }
}

impl Backend for SoundCard {
    fn devices(&self) -> Devices {
        let [outputs, inputs] =
            [false, true].map(|is_input| all(is_input).iter().filter_map(name_of).collect());
        Devices {
            outputs,
            inputs,
            midi: self.midi_names(),
        }
    }

    fn start(
        &self,
        choice: &Choice,
        runner: &SharedRunner,
        on_failure: OnFailure,
    ) -> Result<Running> {
        let device = match &choice.output {
            Some(name) => find(false, name)?,
            None => cpal::default_host()
                .default_output_device()
                .context("there is no output")?,
        };
        let usual = device
            .default_output_config()
            .context("the output cannot be opened")?;
        let offered = device.supported_output_configs().into_iter().flatten();
        let config = negotiate(
            usual,
            offered,
            self.options.sample_rate.map(|hz| hz as u32),
            1,
        );
        lock(runner).activate(config.sample_rate())?;

        let (mut input_stream, mut input, mut input_channel_count) = (None, None, 0);
        if let Some(name) = &choice.input {
            let (stream, sound, count) =
                self.open_input(name, choice, config.sample_rate(), &on_failure)?;
            (input_stream, input, input_channel_count) = (Some(stream), Some(sound), count);
        }
        let (queue, midi) = RingBuffer::new(MOST_MESSAGES);
        let keyboard = choice
            .midi
            .as_ref()
            .map(|name| self.open_midi(name, queue))
            .transpose()?;
        let sources = Arc::new(Mutex::new(Sources {
            runner: runner.clone(),
            input,
            midi,
        }));
        let output = self.open(config.config(), |own| {
            Ok(with_samples!(
                config.sample_format(),
                play(&device, own, sources.clone(), &on_failure)
            ))
        });
        Ok(Running {
            _streams: Box::new((
                output.context("the output cannot be opened")?,
                input_stream,
                keyboard,
            )),
            input_channel_count,
        })
    }
}
