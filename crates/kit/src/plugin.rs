//! What the plugins tell a host, and do with its blocks, alike.

use nice_plug::prelude::*;
use velvet_dsp::Processor;

/// Stereo and mono, each with a sidechain of either width. Stereo is first, as some hosts try no other.
pub const SIDECHAIN_EFFECT_LAYOUTS: &[AudioIOLayout] = &[
    with_sidechain(2, 2, 2),
    with_sidechain(1, 1, 1),
    with_sidechain(2, 1, 2),
    with_sidechain(1, 2, 1),
];

/// A layout by its channel counts, where an `input` of 0 is none and a `sidechain` is 1 or 2.
pub const fn with_sidechain(input: u32, sidechain: u32, output: u32) -> AudioIOLayout {
    const MONO: &[NonZeroU32] = &[new_nonzero_u32(1)];
    const STEREO: &[NonZeroU32] = &[new_nonzero_u32(2)];
    AudioIOLayout {
        main_input_channels: NonZeroU32::new(input),
        main_output_channels: NonZeroU32::new(output),
        aux_input_ports: if sidechain == 1 { MONO } else { STEREO },
        ..AudioIOLayout::const_default()
    }
}

/// Hears a stereo sidechain with only its left pin connected as mono. No host says which pins are,
/// but one that is not carries exact zeros.
#[derive(Debug, Default)]
pub struct SidechainPins {
    /// For how many more frames of sound on the left alone the right pin counts as connected.
    grace_frames: u32,
}

impl SidechainPins {
    /// 2 s at 48 kHz: longer than a stereo source leaves one side digitally silent by chance.
    const GRACE_FRAMES: u32 = 96_000;

    /// Copies the left channel to an unconnected right one. Call it first in every block.
    pub fn fill(&mut self, aux: &mut AuxiliaryBuffers) {
        let Some([left, right]) = aux.inputs.first_mut().map(Buffer::as_slice) else {
            return;
        };
        for (left, right) in left.iter().zip(right.iter_mut()) {
            if *right != 0.0 {
                self.grace_frames = Self::GRACE_FRAMES;
            } else if self.grace_frames == 0 {
                *right = *left;
            } else if *left != 0.0 {
                self.grace_frames -= 1;
            }
        }
    }
}

/// Runs a host's block of one or two channels through `engine`, and calls `handle` on the frame of
/// each of the host's events.
pub fn process_between_events<P: Plugin, Engine: Processor>(
    engine: &mut Engine,
    main: &mut Buffer,
    aux: &AuxiliaryBuffers,
    context: &mut impl ProcessContext<P>,
    mut handle: impl FnMut(&mut Engine, PluginNoteEvent<P>),
) {
    let sidechain = aux
        .inputs
        .first()
        .map_or(&[][..], Buffer::as_slice_immutable);
    let (frames, mut done) = (main.samples(), 0);
    loop {
        let event = context.next_event();
        let end = (event.as_ref()).map_or(frames, |event| {
            (event.timing() as usize).clamp(done, frames)
        });
        // A sidechain that is not connected may have any length.
        let sides = [0, 1].map(|side| {
            sidechain
                .get(side)
                .and_then(|c| c.get(done..))
                .unwrap_or_default()
        });
        let sides = &sides[..sidechain.len().min(2)];
        match main.as_slice() {
            [left, right, ..] => engine
                .process_with_sidechain(&mut [&mut left[done..end], &mut right[done..end]], sides),
            [mono] => engine.process_with_sidechain(&mut [&mut mono[done..end]], sides),
            [] => {}
        }
        let Some(event) = event else { return };
        handle(engine, event);
        done = end;
    }
}

/// The items of `Plugin` that are the same throughout the suite.
#[macro_export]
macro_rules! suite_items {
    () => {
        const VENDOR: &'static str = "Velvet";
        const URL: &'static str = "";
        const EMAIL: &'static str = "";
        const VERSION: &'static str = env!("CARGO_PKG_VERSION");
        const SAMPLE_ACCURATE_AUTOMATION: bool = true;

        type SysExMessage = ();
        // The framework's one background thread serves all instances, and waking it takes a lock.
        type BackgroundTask = ();
    };
}
