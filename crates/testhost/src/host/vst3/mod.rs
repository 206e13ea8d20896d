//! Just enough of a VST3 host to test that format's wrapper.

#![allow(unsafe_code)]
// The SDK's constants have other integer types on other systems.
#![allow(clippy::unnecessary_cast)]

mod frame;
mod objects;
mod view;

use std::env::consts::{ARCH, OS};
use std::path::{Path, PathBuf};
use std::{mem, ptr, thread};

use anyhow::{Context, Result, ensure};
pub use frame::Call;
use frame::{Frame, Handler};
use objects::{Changes, Notes, Stream, lend};
use vst3::Steinberg::Vst::*;
use vst3::Steinberg::*;
use vst3::{ComPtr, ComWrapper, Interface};

use super::ports::{Port, Ports};
use super::{DEFAULT_RATE_HZ, Layout, MAX_BLOCK_FRAMES, Rendered, Score};
use crate::bundle;
use crate::suite::Product;

const AUDIO: i32 = MediaTypes_::kAudio as i32;
const INPUT: i32 = BusDirections_::kInput as i32;
const OUTPUT: i32 = BusDirections_::kOutput as i32;
const SINGLE_PRECISION: i32 = SymbolicSampleSizes_::kSample32 as i32;

/// One instance of a VST3 plugin, at 48 kHz.
pub struct Vst3 {
    /// What the host tells an editor of the screen's scale, if anything.
    pub screen_scale: Option<f32>,
    view: Option<ComPtr<IPlugView>>,
    component: ComPtr<IComponent>,
    processor: ComPtr<IAudioProcessor>,
    controller: ComPtr<IEditController>,
    handler: ComWrapper<Handler>,
    context: ComWrapper<Frame>,
    frame: ComWrapper<Frame>,
    class_id: TUID,
    /// The process mode, while the plugin is active.
    mode: Option<i32>,
    _library: libloading::Library,
}

impl Vst3 {
    /// `product` as the tests use it; see [`Plugin::checked`](super::Plugin::checked).
    #[track_caller]
    pub fn checked(product: Product) -> Self {
        let load = || Self::bundled(&bundle::checked(product.library)?, product);
        load().unwrap_or_else(|error| panic!("{error:#}"))
    }

    /// `product` from a folder of bundles.
    pub fn bundled(folder: &Path, product: Product) -> Result<Self> {
        // SAFETY: the library is this workspace's own, its entry point has the SDK's signature,
        // and it stays open for as long as its objects live.
        let plugin = unsafe {
            let library = libloading::Library::new(binary(folder, product.library.name))?;
            if let Ok(enter) = library.get::<extern "C" fn(usize) -> bool>(b"ModuleEntry") {
                enter(0);
            } else if let Ok(enter) = library.get::<extern "system" fn() -> bool>(b"InitDll") {
                enter();
            }
            let factory = library.get::<extern "system" fn() -> _>(b"GetPluginFactory")?();
            let factory = ComPtr::<IPluginFactory>::from_raw(factory).context("no factory")?;
            let class_id = class_named(&factory, product.name).context("no such plugin")?;
            let mut object = ptr::null_mut();
            factory.createInstance(
                class_id.as_ptr(),
                IComponent::IID.as_ptr().cast(),
                &mut object,
            );
            let component = ComPtr::<IComponent>::from_raw(object.cast()).context("no instance")?;
            let context = ComWrapper::new(Frame::default());
            component.initialize(lend(&context));
            Self {
                screen_scale: None,
                view: None,
                handler: ComWrapper::new(Handler::default()),
                context,
                frame: ComWrapper::new(Frame::default()),
                processor: component.cast().context("no processor")?,
                controller: component.cast().context("no controller")?,
                component,
                class_id,
                mode: None,
                _library: library,
            }
        };
        // SAFETY: the plugin takes its own reference to the handler.
        unsafe { plugin.controller.setComponentHandler(lend(&plugin.handler)) };
        Ok(plugin)
    }

    /// The ID under which hosts store the plugin.
    pub fn class_id(&self) -> [u8; 16] {
        self.class_id.map(|byte| byte as u8)
    }

    /// Calls `hook`, on the plugin's thread, whenever it asks the host for a restart.
    pub fn on_restart(&self, hook: impl Fn() + Send + Sync + 'static) {
        *self.handler.on_restart.lock().unwrap() = Some(Box::new(hook));
    }

    /// Does what the plugin has left for the host's run loop.
    pub fn idle(&self) {
        self.context.run_handlers();
        self.frame.run_handlers();
    }

    /// What the plugin has told the host since the last call. Panics if it did so on another thread.
    #[track_caller]
    pub fn take_calls(&self) -> Vec<Call> {
        self.idle();
        let calls = mem::take(&mut *self.handler.calls.lock().unwrap());
        let is_ours = |(_, caller): &(_, _)| *caller == thread::current().id();
        assert!(calls.iter().all(is_ours), "from another thread: {calls:?}");
        calls.into_iter().map(|(call, _)| call).collect()
    }

    /// How many handlers the plugin's views have in the run loop.
    pub fn view_handlers(&self) -> usize {
        self.frame.handlers.lock().unwrap().len()
    }

    /// Proposes these channel counts for the buses, and says whether the plugin accepts.
    pub fn arrange(&mut self, inputs: &[u32], output: u32) -> bool {
        let speakers = |channels: &u32| (1 << channels) - 1;
        // A plugin that reads past the list finds a bus with no channels.
        let mut buses: Vec<_> = inputs.iter().chain(&[0]).map(speakers).collect();
        let count = inputs.len() as i32;
        // SAFETY: both lists are as long as their counts.
        let result = unsafe {
            self.processor
                .setBusArrangements(buses.as_mut_ptr(), count, &mut speakers(&output), 1)
        };
        result == kResultOk
    }

    /// Activates the plugin afresh.
    pub fn activate(&mut self, offline: bool) -> &mut Self {
        self.deactivate();
        let mode = if offline {
            ProcessModes_::kOffline
        } else {
            ProcessModes_::kRealtime
        } as i32;
        let mut setup = ProcessSetup {
            processMode: mode,
            symbolicSampleSize: SINGLE_PRECISION,
            maxSamplesPerBlock: MAX_BLOCK_FRAMES as i32,
            sampleRate: DEFAULT_RATE_HZ.into(),
        };
        // SAFETY: these are the SDK's calls in the SDK's order.
        unsafe {
            assert_eq!(self.processor.setupProcessing(&mut setup), kResultOk);
            assert_eq!(self.component.setActive(1), kResultOk);
            self.processor.setProcessing(1);
        }
        self.mode = Some(mode);
        self
    }

    fn deactivate(&mut self) {
        if self.mode.take().is_some() {
            // SAFETY: the plugin is active, and no render is running.
            unsafe {
                self.processor.setProcessing(0);
                self.component.setActive(0);
            }
        }
    }

    /// The latency that the plugin reports.
    pub fn latency_frames(&self) -> usize {
        // SAFETY: the call takes no arguments.
        unsafe { self.processor.getLatencySamples() as usize }
    }

    /// The tail that the plugin reports; `None` if it is endless.
    pub fn tail_frames(&self) -> Option<usize> {
        // SAFETY: this call is allowed at any time.
        let frames = unsafe { self.processor.getTailSamples() };
        (frames != u32::MAX).then_some(frames as usize)
    }

    /// The ID and name of the parameter at `index`, if there is one.
    pub fn parameter(&self, index: usize) -> Option<(u32, String)> {
        let info = self.parameter_info(index)?;
        let name = info.title.split(|unit| *unit == 0).next()?;
        Some((info.id, String::from_utf16_lossy(name)))
    }

    /// The default and the present value of the parameter at `index`, from 0 to 1.
    pub fn default_and_value(&self, index: usize) -> Option<[f64; 2]> {
        let info = self.parameter_info(index)?;
        // SAFETY: the call takes a plain number.
        let value = unsafe { self.controller.getParamNormalized(info.id) };
        Some([info.defaultNormalizedValue, value])
    }

    /// Whether the parameter called `name` is flagged as a list.
    pub fn is_list(&self, name: &str) -> bool {
        let (id, mut all) = (
            self.id_of(name),
            (0..).map_while(|index| self.parameter_info(index)),
        );
        all.any(|info| info.id == id && info.flags & ParameterInfo_::ParameterFlags_::kIsList != 0)
    }

    /// What a host that draws plain values shows for a value from 0 to 1.
    pub fn to_plain(&self, name: &str, normalized: f64) -> f64 {
        // SAFETY: the call takes plain numbers.
        unsafe {
            self.controller
                .normalizedParamToPlain(self.id_of(name), normalized)
        }
    }

    /// The reverse of [`Vst3::to_plain`].
    pub fn to_normalized(&self, name: &str, plain: f64) -> f64 {
        // SAFETY: the call takes plain numbers.
        unsafe {
            self.controller
                .plainParamToNormalized(self.id_of(name), plain)
        }
    }

    fn parameter_info(&self, index: usize) -> Option<ParameterInfo> {
        // SAFETY: the description is plain data, for the plugin to fill in.
        unsafe {
            let mut info: ParameterInfo = mem::zeroed();
            (self.controller.getParameterInfo(index as i32, &mut info) == kResultOk).then_some(info)
        }
    }

    /// Plays `score` on a thread of its own. It may hold automation and CLAP notes, but no MIDI.
    pub fn render(&mut self, score: &Score) -> Rendered {
        let mode = self.mode.expect("the plugin has been activated");
        let (layout, timeline) = (self.layout(), score.timeline(DEFAULT_RATE_HZ));
        let length = score.length.frames(DEFAULT_RATE_HZ);
        let play = || {
            let mut ports = Ports::new(layout, score);
            let mut events = timeline.iter().peekable();
            for span in score.spans(DEFAULT_RATE_HZ) {
                let (mut changes, mut notes) = (Changes::default(), Notes::default());
                while let Some((frame, event)) =
                    events.next_if(|e| e.0 < span.end || span.end == length)
                {
                    let offset = (frame - span.start) as i32;
                    match event {
                        super::Event::Set(name, value) => {
                            changes.add(self.resolve(name, value), offset)
                        }
                        note => notes.add(note, offset),
                    }
                }
                ports.prepare(&span);
                self.process(mode, &mut ports, span.len(), changes, notes);
                ports.record(span.len());
            }
            ports.recorded
        };
        let channels = thread::scope(|scope| scope.spawn(play).join()).expect("the render ends");
        Rendered {
            channels,
            sample_rate_hz: DEFAULT_RATE_HZ,
            ..Rendered::default()
        }
    }

    /// The plugin's state, written to a stream that takes at most `piece_bytes` at a time.
    pub fn save_state(&self, piece_bytes: usize) -> Result<Vec<u8>> {
        let stream = ComWrapper::new(Stream::new(&[], piece_bytes));
        // SAFETY: the stream outlives the call.
        let result = unsafe { self.component.getState(lend(&stream)) };
        ensure!(result == kResultOk, "saving failed");
        Ok(stream.bytes())
    }

    /// Loads `state` from a stream that gives at most `piece_bytes` at a time.
    pub fn load_state(&self, state: &[u8], piece_bytes: usize) -> Result<()> {
        let stream = ComWrapper::new(Stream::new(state, piece_bytes));
        // SAFETY: the stream outlives the call.
        let result = unsafe { self.component.setState(lend(&stream)) };
        ensure!(result == kResultOk, "loading failed");
        Ok(())
    }

    fn layout(&self) -> Layout {
        let mut layout = Layout::default();
        for (direction, index) in [(INPUT, 0), (INPUT, 1), (OUTPUT, 0)] {
            // SAFETY: the description is plain data, for the plugin to fill in.
            let (result, bus) = unsafe {
                let mut bus: BusInfo = mem::zeroed();
                (
                    self.component.getBusInfo(AUDIO, direction, index, &mut bus),
                    bus,
                )
            };
            if result == kResultOk {
                *match (direction, bus.busType == BusTypes_::kMain as i32) {
                    (INPUT, true) => &mut layout.input,
                    (INPUT, false) => &mut layout.sidechain,
                    _ => &mut layout.output,
                } = bus.channelCount as usize;
            }
        }
        layout
    }

    /// The ID of the parameter called `name`.
    pub fn id_of(&self, name: &str) -> u32 {
        let mut all = (0..).map_while(|index| self.parameter(index));
        let found = all.find(|found| found.1 == name);
        found
            .unwrap_or_else(|| panic!("there is no parameter {name:?}"))
            .0
    }

    fn resolve(&self, name: &str, value: &super::Value) -> (u32, f64) {
        let id = self.id_of(name);
        match value {
            super::Value::Normalized(normalized) => (id, *normalized),
            super::Value::Text(text) => {
                let mut units: Vec<u16> = text.encode_utf16().chain([0]).collect();
                let mut normalized = 0.0;
                // SAFETY: the text ends in a zero.
                let result = unsafe {
                    self.controller
                        .getParamValueByString(id, units.as_mut_ptr(), &mut normalized)
                };
                assert_eq!(result, kResultOk, "{name} does not take {text:?}");
                (id, normalized)
            }
        }
    }

    fn process(&self, mode: i32, ports: &mut Ports, frames: usize, changes: Changes, notes: Notes) {
        let mut inputs: Vec<_> = ports.inputs.iter_mut().map(bus).collect();
        let (changes, notes) = (ComWrapper::new(changes), ComWrapper::new(notes));
        let mut output = bus(&mut ports.output);
        let mut data = ProcessData {
            processMode: mode,
            symbolicSampleSize: SINGLE_PRECISION,
            numSamples: frames as i32,
            numInputs: ports.listed_inputs as i32,
            numOutputs: 1,
            inputs: inputs.as_mut_ptr(),
            outputs: &mut output,
            inputParameterChanges: lend(&changes),
            outputParameterChanges: ptr::null_mut(),
            inputEvents: lend(&notes),
            outputEvents: ptr::null_mut(),
            processContext: ptr::null_mut(),
        };
        // SAFETY: all that `data` points to outlives the call, and each channel holds a block.
        assert_eq!(unsafe { self.processor.process(&mut data) }, kResultOk);
    }
}

impl Drop for Vst3 {
    fn drop(&mut self) {
        self.deactivate();
        // SAFETY: the plugin is inactive, and is only released after this.
        unsafe { self.component.terminate() };
    }
}

fn binary(folder: &Path, name: &str) -> PathBuf {
    folder
        .join(format!("{name}.vst3/Contents"))
        .join(match (OS, ARCH) {
            ("macos", _) => format!("MacOS/{name}"),
            ("windows", "aarch64") => format!("arm_64-win/{name}.vst3"),
            ("windows", _) => format!("{ARCH}-win/{name}.vst3"),
            _ => format!("{ARCH}-linux/{name}.so"),
        })
}

fn class_named(factory: &ComPtr<IPluginFactory>, name: &str) -> Option<TUID> {
    // SAFETY: the description is plain data, for the factory to fill in.
    let describe = |index| unsafe {
        let mut class: PClassInfo = mem::zeroed();
        (factory.getClassInfo(index, &mut class) == kResultOk).then_some(class)
    };
    let is_named = |class: &PClassInfo| {
        class
            .name
            .iter()
            .map(|byte| *byte as u8)
            .take_while(|byte| *byte != 0)
            .eq(name.bytes())
    };
    (0..)
        .map_while(describe)
        .find(is_named)
        .map(|class| class.cid)
}

fn bus(port: &mut Port) -> AudioBusBuffers {
    let (channels, pointers) = port.lend();
    AudioBusBuffers {
        numChannels: channels as i32,
        silenceFlags: 0,
        __field0: AudioBusBuffers__type0 {
            channelBuffers32: pointers,
        },
    }
}
