//! Runs a plugin with no DAW: its editor in a window, and its sound through JACK or a sound card.
//!
//! The framework has a wrapper for this, but it needs devices of the plugin's own width, rate and
//! period, and cannot change them while it runs.
#![cfg(feature = "devices")]

mod backend;
mod jack_server;
mod options;
mod runner;
mod session;
mod sound_card;

use std::process::ExitCode;
use std::sync::{Arc, Mutex};

use anyhow::{Context, Result, anyhow};
use nice_plug::context::gui::GuiContext;
use nice_plug::editor::EditorHandle;
use nice_plug::prelude::*;
use velvet_kit::handoff::lock;

use options::Options;
use runner::Runner;
use session::Session;

/// Runs until the window is closed or the process is interrupted.
pub fn run<P: Plugin>() -> ExitCode {
    match try_run::<P>(Options::of(P::NAME)) {
        Ok(()) => ExitCode::SUCCESS,
        Err(error) => {
            eprintln!("error: {error:#}");
            ExitCode::FAILURE
        }
    }
}

fn try_run<P: Plugin>(options: Options) -> Result<()> {
    let (mut plugin, ignore) = (P::default(), Arc::new(drop));
    let editor = plugin.editor(AsyncExecutor::new(ignore.clone(), ignore));
    let editor = editor.context("this plugin has no editor")?;
    let runner = Runner::shared(plugin, &options)?;

    let handle = Arc::new(Mutex::new(None::<<P::Editor as Editor>::Handle>));
    let shown = handle.clone();
    let repaint = Arc::new(move || lock(&shown).iter().for_each(EditorHandle::state_changed));
    let scale = options.dpi_scale;
    let (session, devices) = Session::start(options, P::NAME, runner, repaint.clone())?;
    velvet_kit::ui::set_app(session.clone());
    let interrupted = session.clone();
    ctrlc::set_handler(move || interrupted.quit())?;

    let context = GuiContext::new(Arc::new(Controls(repaint)));
    let shown = editor
        .spawn(None, false, scale, context, None)
        .and_then(|spawned| {
            *lock(&handle) = Some(spawned.handle);
            let closed = <P::Editor as Editor>::Handle::run_until_closed(spawned.window);
            closed.map_err(|error| error.to_string().into())
        });
    session.quit();
    let _ = devices.join();
    shown.map_err(|error| anyhow!("{error}"))
}

/// The editor's way to the parameters. They are atomic, so they move even with no audio running.
struct Controls(Arc<dyn Fn() + Send + Sync>);

#[expect(
    unsafe_code,
    reason = "the framework passes parameters as raw pointers"
)]
impl GuiContextInner for Controls {
    fn plugin_api(&self) -> PluginApi {
        PluginApi::Standalone
    }

    unsafe fn raw_begin_set_parameter(&self, _: ParamPtr) {}

    unsafe fn raw_set_parameter_normalized(&self, param: ParamPtr, normalized: f32) {
        // SAFETY: the caller vouches for the pointer.
        unsafe { param._internal_set_normalized_value(normalized) };
        self.0();
    }

    unsafe fn raw_end_set_parameter(&self, _: ParamPtr) {}

    fn get_state(&self) -> PluginState {
        unreachable!("an editor reaches state only through gestures")
    }

    fn set_state(&self, _: PluginState) {
        unreachable!("an editor reaches state only through gestures")
    }

    fn request_restart(&self) {}
}
