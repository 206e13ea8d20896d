//! A small host for tests, demos and benchmarks.
//!
//! ```no_run
//! use velvet_testhost::host::{Event, Plugin, Score};
//! use velvet_testhost::{signal, suite};
//!
//! let mut plugin = Plugin::checked(suite::ENDLESS);
//! plugin.set("Method", "LP");
//! let tone = signal::sine(440.0, 48_000, 1.0);
//! let score = Score::seconds(3.0).input(&[tone]).at(0.9, Event::set("Freeze", true));
//! let frozen = plugin.render(&score);
//! ```
//!
//! Mistakes in a test, such as an unknown parameter name, panic with a message.

mod callbacks;
mod engine;
mod event;
mod parameters;
mod ports;
mod score;
mod state;
#[cfg(feature = "trials")]
mod vst3;

use std::ffi::CString;
use std::path::Path;
use std::sync::atomic::{AtomicBool, Ordering};
use std::thread;
use std::time::Duration;

use anyhow::{Context, Result};
pub use callbacks::{Callbacks, Requests};
use clack_extensions::audio_ports::{AudioPortFlags, AudioPortInfoBuffer, PluginAudioPorts};
use clack_extensions::audio_ports_config::{AudioPortsConfigBuffer, PluginAudioPortsConfig};
use clack_extensions::latency::PluginLatency;
use clack_extensions::render::{PluginRender, RenderMode};
use clack_host::extensions::{Extension, PluginExtensionSide};
use clack_host::prelude::*;
use engine::Engine;
pub use engine::{Edit, Rendered};
pub use event::{Event, Value};
pub use parameters::{Parameter, RemotePage};
pub use score::{Buses, Score};
pub use state::{state_from_json, state_to_json};
use velvet_dsp::Audio;

#[cfg(feature = "trials")]
pub use self::vst3::{Call, Vst3};

use crate::bundle;
use crate::suite::Product;

/// The largest block that plugins are told to expect.
pub const MAX_BLOCK_FRAMES: usize = 8_192;
/// The sample rate until another is set.
pub const DEFAULT_RATE_HZ: u32 = 48_000;

/// The channel counts of a plugin's ports; 0 where there is no such port.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq)]
pub struct Layout {
    /// The main input.
    pub input: usize,
    /// The auxiliary input.
    pub sidechain: usize,
    /// The main output.
    pub output: usize,
}

/// One instance of a CLAP plugin. It is activated when first needed: at 48 kHz, in its first
/// layout and in offline mode, unless told otherwise. Each render carries on from the last.
pub struct Plugin {
    /// `None` while inactive, and while [`Plugin::render_while`] has it on the audio thread.
    engine: Option<Engine>,
    instance: PluginInstance<Callbacks>,
    parameters: Vec<Parameter>,
    edits: Vec<Edit>,
    sample_rate_hz: u32,
}

impl Plugin {
    /// `product` as the tests use it: built on demand, and aborting if it allocates in `process`.
    #[track_caller]
    pub fn checked(product: Product) -> Self {
        let load = || Self::bundled(&bundle::checked(product.library)?, product);
        load().unwrap_or_else(|error| panic!("{error:#}"))
    }

    /// `product` from a folder of bundles, such as the one [`bundle::all`] returns.
    pub fn bundled(folder: &Path, product: Product) -> Result<Self> {
        let (name, id) = (product.library.name, product.id);
        let mut bundle = folder.join(format!("{name}.clap"));
        if bundle.is_dir() {
            bundle.extend(["Contents/MacOS", name]);
        }
        #[allow(unsafe_code)]
        // SAFETY: loading runs the library's code, and we load only what this workspace built.
        let entry = unsafe { PluginEntry::load(&bundle) }
            .with_context(|| format!("could not load {}", bundle.display()))?;
        let info = HostInfo::new("Velvet test host", "Velvet", "", env!("CARGO_PKG_VERSION"))?;
        let instance = PluginInstance::new(
            |_| Requests::new(),
            |requests| callbacks::MainThread(requests),
            &entry,
            &CString::new(id)?,
            &info,
        )
        .with_context(|| format!("could not create {id}"))?;
        let mut plugin = Self {
            engine: None,
            instance,
            parameters: Vec::new(),
            edits: Vec::new(),
            sample_rate_hz: DEFAULT_RATE_HZ,
        };
        plugin.parameters = plugin.read_parameters();
        plugin.set_offline(true);
        Ok(plugin)
    }

    /// The rate of the next render.
    pub fn sample_rate_hz(&self) -> u32 {
        self.sample_rate_hz
    }

    /// Deactivates the plugin, so that it next runs at this rate.
    pub fn set_sample_rate(&mut self, sample_rate_hz: u32) -> &mut Self {
        self.deactivate();
        self.sample_rate_hz = sample_rate_hz;
        self
    }

    /// Whether the plugin can be activated at this rate, which need not be whole.
    pub fn accepts_rate(&mut self, sample_rate: f64) -> bool {
        let offer = PluginAudioConfiguration {
            sample_rate,
            min_frames_count: 1,
            max_frames_count: 512,
        };
        self.deactivate()
            .requests()
            .is_activating
            .store(true, Ordering::Relaxed);
        let active = self
            .instance
            .activate(|requests, _| callbacks::AudioThread(requests), offer);
        self.requests()
            .is_activating
            .store(false, Ordering::Relaxed);
        active
            .map(|active| self.instance.deactivate(active))
            .is_ok()
    }

    /// Deactivates the plugin, and tells it whether it is next bounced or played live.
    pub fn set_offline(&mut self, offline: bool) -> &mut Self {
        self.deactivate();
        let mode = if offline {
            RenderMode::Offline
        } else {
            RenderMode::Realtime
        };
        let render = self.extension::<PluginRender>();
        render
            .set(&self.instance.plugin_handle(), mode)
            .expect("the render mode is accepted");
        self
    }

    /// The main input's and main output's channel counts in each layout on offer.
    pub fn layouts(&mut self) -> Vec<(usize, usize)> {
        self.port_configurations()
            .into_iter()
            .map(|(_, channels)| channels)
            .collect()
    }

    /// Deactivates the plugin, and picks the first layout with these main channel counts.
    #[track_caller]
    pub fn set_layout(&mut self, input: usize, output: usize) -> &mut Self {
        self.deactivate();
        let offered = self.port_configurations();
        let Some((id, _)) = offered
            .iter()
            .find(|(_, channels)| *channels == (input, output))
        else {
            panic!(
                "no layout has {input} in and {output} out: {:?}",
                self.layouts()
            );
        };
        let configurations = self.extension::<PluginAudioPortsConfig>();
        configurations
            .select(&self.instance.plugin_handle(), *id)
            .expect("it was on offer");
        self
    }

    /// The ports of the current layout.
    pub fn layout(&mut self) -> Layout {
        let (ports, plugin) = (
            self.extension::<PluginAudioPorts>(),
            self.instance.plugin_handle(),
        );
        let (mut layout, mut buffer) = (Layout::default(), AudioPortInfoBuffer::new());
        for is_input in [true, false] {
            for index in 0..ports.count(&plugin, is_input) {
                let port = ports
                    .get(&plugin, index, is_input, &mut buffer)
                    .expect("it was counted");
                *match (is_input, port.flags.contains(AudioPortFlags::IS_MAIN)) {
                    (true, true) => &mut layout.input,
                    (true, false) => &mut layout.sidechain,
                    (false, _) => &mut layout.output,
                } = port.channel_count as usize;
            }
        }
        layout
    }

    /// Activates the plugin if it is not active, or again if it has asked for a restart.
    pub fn activate(&mut self) -> &mut Self {
        if self.requests().restart.swap(false, Ordering::Relaxed) {
            self.deactivate();
        }
        if self.engine.is_none() {
            let layout = self.layout();
            self.requests().is_activating.store(true, Ordering::Relaxed);
            self.engine = Some(Engine::start(
                &mut self.instance,
                layout,
                self.sample_rate_hz,
            ));
            self.requests()
                .is_activating
                .store(false, Ordering::Relaxed);
        }
        self
    }

    /// Stops and deactivates the plugin, as hosts do before an export.
    pub fn deactivate(&mut self) -> &mut Self {
        if let Some(engine) = self.engine.take() {
            self.instance.deactivate(engine.stop());
        }
        self
    }

    /// Resets the plugin, as hosts do when the transport jumps.
    pub fn reset(&mut self) -> &mut Self {
        self.engine().reset();
        self
    }

    /// Stops processing and starts it again, as hosts do around a plugin's sleep.
    pub fn pause(&mut self) -> &mut Self {
        self.engine = self.engine.take().map(Engine::paused);
        self
    }

    /// Whether the plugin has marked the project as changed since the last call. A mark passes
    /// through a thread of the plugin's, so it can come a moment after the change.
    pub fn take_dirty(&mut self) -> bool {
        self.idle();
        self.requests().dirty.swap(false, Ordering::Relaxed)
    }

    /// Plays `score`. Panics if any output sample is not finite, or was left unwritten.
    #[track_caller]
    pub fn render(&mut self, score: &Score) -> Audio {
        self.render_raw(score).into_audio()
    }

    /// Plays `score`, and gives the output unchecked, with each block's time.
    #[track_caller]
    pub fn render_raw(&mut self, score: &Score) -> Rendered {
        let rendered = self.render_unserved(score);
        self.idle();
        rendered
    }

    /// The same, leaving what the plugin asked of the main thread for the next [`Plugin::idle`].
    #[track_caller]
    pub fn render_unserved(&mut self, score: &Score) -> Rendered {
        let events = self.resolve(score);
        let rendered = self.engine().play(score, &events, &AtomicBool::new(false));
        self.edits.extend_from_slice(&rendered.edits);
        rendered
    }

    /// Plays `score` on another thread, and meanwhile calls `main_thread` again and again, at least
    /// once. It may save and load state, read parameters and work the editor, and it ends the
    /// render early by returning `false`.
    pub fn render_while(
        &mut self,
        score: &Score,
        mut main_thread: impl FnMut(&mut Self) -> bool,
    ) -> Rendered {
        /// Also stops the audio thread when an assertion in `main_thread` fails.
        struct StopOnDrop<'a>(&'a AtomicBool);
        impl Drop for StopOnDrop<'_> {
            fn drop(&mut self) {
                self.0.store(true, Ordering::Relaxed);
            }
        }

        let events = self.resolve(score);
        let mut engine = self
            .activate()
            .engine
            .take()
            .expect("it was just activated");
        let stop = AtomicBool::new(false);
        let rendered = thread::scope(|scope| {
            let audio_thread = scope.spawn(|| engine.play(score, &events, &stop));
            let guard = StopOnDrop(&stop);
            while main_thread(self) && !audio_thread.is_finished() {
                self.idle();
                thread::sleep(Duration::from_millis(1));
            }
            drop(guard);
            audio_thread
                .join()
                .expect("the audio thread does not panic")
        });
        self.engine = Some(engine);
        self.edits.extend_from_slice(&rendered.edits);
        self.idle();
        rendered
    }

    /// Does what the plugin has asked the main thread to do. An open editor needs this often.
    pub fn idle(&mut self) {
        if self.requests().callback.swap(false, Ordering::Relaxed) {
            self.instance.call_on_main_thread_callback();
        }
        let is_rendering = self.engine.is_none() && self.instance.is_active();
        if self.requests().flush.swap(false, Ordering::Relaxed) && !is_rendering {
            self.flush(&EventBuffer::new());
        }
        assert_eq!(self.requests().breach.get(), None, "against CLAP's rules");
    }

    /// The latency that the plugin reports.
    pub fn latency_frames(&mut self) -> usize {
        let latency = self.activate().extension::<PluginLatency>();
        latency.get(&self.instance.plugin_handle()) as usize
    }

    /// The tail that the plugin reported in its last block; `None` if it is endless.
    pub fn tail_frames(&mut self) -> Option<usize> {
        self.engine().tail_frames()
    }

    /// What the plugin has asked of the host.
    pub fn requests(&self) -> &Requests {
        self.instance.access_shared_handler(|requests| requests)
    }

    /// The instance itself, for extensions that this host does not wrap.
    pub fn instance(&mut self) -> &mut PluginInstance<Callbacks> {
        &mut self.instance
    }

    /// One of the plugin's extensions. Panics if it has none of this type.
    #[track_caller]
    pub fn extension<E: Extension<ExtensionSide = PluginExtensionSide>>(&self) -> E {
        self.instance
            .plugin_shared_handle()
            .get_extension()
            .expect("the plugin has the extension")
    }

    fn engine(&mut self) -> &mut Engine {
        self.activate()
            .engine
            .as_mut()
            .expect("it was just activated")
    }

    fn port_configurations(&mut self) -> Vec<(ClapId, (usize, usize))> {
        let configurations = self.extension::<PluginAudioPortsConfig>();
        let (plugin, mut buffer) = (self.instance.plugin_handle(), AudioPortsConfigBuffer::new());
        let describe = |index| {
            let found = configurations.get(&plugin, index, &mut buffer)?;
            let [input, output] = [found.main_input, found.main_output]
                .map(|port| port.map_or(0, |port| port.channel_count as usize));
            Some((found.id, (input, output)))
        };
        (0..configurations.count(&plugin))
            .filter_map(describe)
            .collect()
    }
}

impl Drop for Plugin {
    fn drop(&mut self) {
        self.deactivate();
    }
}
