//! What the plugins tell a host, and do with its blocks, alike.

use nice_plug::prelude::*;
use velvet_dsp::Processor;

/// Stereo and mono, each with a sidechain as wide. Stereo is first, as some hosts try no other.
pub const SIDECHAIN_EFFECT_LAYOUTS: &[AudioIOLayout] = &[
    with_sidechain(&[new_nonzero_u32(2)]),
    with_sidechain(&[new_nonzero_u32(1)]),
];

const fn with_sidechain(channels: &'static [NonZeroU32; 1]) -> AudioIOLayout {
    AudioIOLayout {
        main_input_channels: Some(channels[0]),
        main_output_channels: Some(channels[0]),
        aux_input_ports: channels,
        ..AudioIOLayout::const_default()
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
