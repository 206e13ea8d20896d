//! Parameter changes on their way to the host.
//!
//! Widgets only say what they want. Gestures begin and end here, so that none is ever left open.

#![expect(
    unsafe_code,
    reason = "the host is told of type-erased parameters by raw pointer"
)]

use std::time::Duration;

use egui::Context;
use nice_plug::context::gui::GuiContext;
use nice_plug::prelude::ParamPtr;

use super::link::Link;
use super::parameter::Parameter;

/// Turns of the wheel closer together than this are one gesture.
const WHEEL_PAUSE: Duration = Duration::from_millis(400);

/// What ends a gesture.
#[derive(Clone, Copy)]
#[non_exhaustive]
pub enum Until {
    /// The end of this frame.
    Now,
    /// The release of the mouse button.
    Release,
    /// The same, or the window's closing, after which the parameter goes back to zero.
    ReleaseToZero,
    /// A pause in the turning of the wheel, or in the pressing of keys.
    Pause,
}

struct Gesture {
    parameter: ParamPtr,
    /// Not snapped, so that small moves add up on a stepped parameter.
    wanted: f32,
    sent: f32,
    until: Until,
    moved_at_s: f64,
}

/// The open gestures of one window.
pub(super) struct Gestures {
    host: GuiContext,
    pub link: Link,
    open: Vec<Gesture>,
    /// What this frame shows in place of the host's values.
    pub stand_ins: Vec<(ParamPtr, f32)>,
    now_s: f64,
}

impl Gestures {
    pub fn new(host: GuiContext, link: Link) -> Self {
        Self {
            host,
            link,
            open: Vec::new(),
            stand_ins: Vec::new(),
            now_s: 0.0,
        }
    }

    /// The value to show and move from. Hosts apply a change some time after it is sent.
    pub fn value(&self, parameter: Parameter) -> f32 {
        let open = self.open.iter().map(|open| (open.parameter, open.wanted));
        let mut known = open.chain(self.stand_ins.iter().copied());
        let own = known.find(|(pointer, _)| *pointer == parameter.pointer());
        own.map_or(parameter.value(), |(_, value)| value)
    }

    pub fn set(&mut self, parameter: Parameter, value: f32, until: Until) {
        let pointer = parameter.pointer();
        let known = self.open.iter().position(|open| open.parameter == pointer);
        let sent = known.map(|index| self.open.swap_remove(index).sent);
        let snapped = parameter.snap(value);
        // SAFETY: `parameter` is alive, and the host checks that it is one of this plugin's.
        unsafe {
            if known.is_none() {
                self.host.raw_begin_set_parameter(pointer);
            }
            if sent != Some(snapped) {
                self.host.raw_set_parameter_normalized(pointer, snapped);
            }
        }
        self.open.push(Gesture {
            parameter: pointer,
            wanted: value.clamp(0.0, 1.0),
            sent: snapped,
            until,
            moved_at_s: self.now_s,
        });
    }

    /// A gesture that leaves `parameter` where it is, unless another is open already.
    pub fn touch(&mut self, parameter: Parameter) {
        if self.open.is_empty() {
            self.set(parameter, parameter.value(), Until::Now);
        }
    }

    pub fn begin_frame(&mut self, context: &Context) {
        self.now_s = context.input(|input| input.time);
        self.stand_ins.clear();
    }

    /// Ends the gestures whose time has come.
    pub fn end_frame(&mut self, context: &Context) {
        let (now_s, held) = (self.now_s, context.input(|i| i.pointer.primary_down()));
        let count = self.open.len();
        self.end_where(|gesture| match gesture.until {
            Until::Now => true,
            Until::Release | Until::ReleaseToZero => !held,
            Until::Pause => now_s - gesture.moved_at_s >= WHEEL_PAUSE.as_secs_f64(),
        });
        if self.open.len() < count {
            context.request_repaint();
        }
        if self.open.iter().any(|g| matches!(g.until, Until::Pause)) {
            context.request_repaint_after(WHEEL_PAUSE);
        }
    }

    pub fn end_all(&mut self) {
        self.end_where(|_| true);
    }

    fn end_where(&mut self, is_over: impl Fn(&Gesture) -> bool) {
        for gesture in self.open.extract_if(.., |gesture| is_over(gesture)) {
            // SAFETY: the host looks the pointer up among the parameters that it keeps alive.
            unsafe {
                if matches!(gesture.until, Until::ReleaseToZero) {
                    self.host
                        .raw_set_parameter_normalized(gesture.parameter, 0.0);
                }
                self.host.raw_end_set_parameter(gesture.parameter);
            }
        }
    }
}

impl Drop for Gestures {
    fn drop(&mut self) {
        self.end_all();
    }
}
