//! Each of these fails without the patch that names it in `xtask/patches/nice-plug`.

#[cfg(target_os = "linux")]
use std::{sync::mpsc, thread, time::Duration};

use clack_extensions::note_ports::{NoteDialects, NotePortInfoBuffer, PluginNotePorts};
use clack_extensions::params::{ParamInfoBuffer, ParamInfoFlags, PluginParams};
use serde_json::json;
use velvet_dsp::parameter::Taper;
use velvet_testhost::host::{Buses, Event, Plugin, Score, Vst3, state_from_json, state_to_json};
use velvet_testhost::suite::{ENDLESS, PROBE};

use crate::isolation::{alone, outcome};

const MIDI_PARAMETERS: usize = 2_080;
#[cfg(target_os = "linux")]
const PATIENCE: Duration = Duration::from_secs(10);

fn live_vst3() -> Vst3 {
    let mut plugin = Vst3::checked(PROBE);
    plugin.activate(false);
    plugin
}

/// Checks the left output of `scores`, played one after the other, in both formats.
#[track_caller]
fn assert_last_output(scores: &[Score], expected: &[f32]) {
    let (mut clap, mut vst3) = (Plugin::checked(PROBE), live_vst3());
    let mut outputs = Vec::new();
    for score in scores {
        outputs = vec![clap.render_raw(score), vst3.render(score)];
    }
    for (format, output) in ["CLAP", "VST3"].iter().zip(outputs) {
        assert_eq!(output.channels[0], expected, "{format}, {scores:?}");
    }
}

/// Two frames with 1 at the main input and 2 at the sidechain.
fn one_and_two() -> Score {
    Score::frames(2)
        .input(&[vec![1.0; 2]])
        .sidechain(&[vec![2.0; 2]])
}

/// Makes the shared worker ask the host for a restart. Elsewhere the main thread does that.
#[cfg(target_os = "linux")]
fn change_latency(plugin: &mut Vst3, frames: u32) {
    plugin.render(&Score::frames(1).at_frame(0, Event::set("Latency", frames)));
}

#[test]
#[cfg(target_os = "linux")]
fn the_library_stays_in_memory_once_it_has_been_used() {
    alone(PROBE, || {
        thread::spawn(|| drop(Plugin::checked(PROBE)))
            .join()
            .unwrap();
        // That thread held the library while it lived. The next close would unload it.
        let bundle = velvet_testhost::bundle::checked(PROBE.library)
            .unwrap()
            .join("probe.clap");
        #[allow(unsafe_code)]
        // SAFETY: opening the probe runs none of its code.
        drop(unsafe { libloading::Library::new(bundle) }.unwrap());
        assert!(
            std::fs::read_to_string("/proc/self/maps")
                .unwrap()
                .contains("probe.clap")
        );
    });
}

#[test]
#[cfg(target_os = "linux")]
fn a_task_for_a_removed_instance_spares_the_shared_worker() {
    alone(PROBE, || {
        let (mut kept, mut removed) = (live_vst3(), live_vst3());
        // Each task of the kept instance blocks the worker until it is received.
        let (restarted, restarts) = mpsc::sync_channel(0);
        kept.on_restart(move || restarted.send(()).unwrap());
        change_latency(&mut kept, 1);
        change_latency(&mut removed, 1);
        drop(removed);
        change_latency(&mut kept, 2);
        for _ in 0..2 {
            restarts.recv_timeout(PATIENCE).unwrap();
        }
    });
}

#[test]
#[cfg(target_os = "linux")]
fn removing_an_instance_waits_for_its_running_task() {
    alone(PROBE, || {
        let (mut plugin, (report, reports)) = (live_vst3(), mpsc::channel());
        plugin.on_restart(move || {
            report.send("started").unwrap();
            thread::sleep(Duration::from_millis(100));
            report.send("finished").unwrap();
        });
        change_latency(&mut plugin, 1);
        assert_eq!(reports.recv_timeout(PATIENCE), Ok("started"));
        drop(plugin);
        assert_eq!(reports.try_recv(), Ok("finished"));
    });
}

#[test]
#[cfg(target_os = "linux")]
fn automation_wakes_no_thread_while_the_editor_is_closed() {
    alone(PROBE, || {
        let others = velvet_testhost::abuse::thread_ids();
        let mut plugin = live_vst3();
        let worker = *velvet_testhost::abuse::thread_ids()
            .difference(&others)
            .next()
            .unwrap();
        let sleeps = || {
            thread::sleep(Duration::from_millis(300));
            let status =
                std::fs::read_to_string(format!("/proc/self/task/{worker}/status")).unwrap();
            status
                .lines()
                .find(|line| line.starts_with("voluntary"))
                .unwrap()
                .to_owned()
        };
        let before = sleeps();
        plugin.render(&Score::seconds(0.1).sweep("Level", 0.0..0.09, 0.0, 1.0));
        assert_eq!(sleeps(), before);
    });
}

#[test]
fn a_sidechain_is_matched_against_its_own_bus() {
    let mut plugin = Vst3::checked(PROBE);
    assert!(plugin.arrange(&[2], 2), "a sidechain alone");
    assert!(plugin.arrange(&[1, 2], 1), "mono with a stereo sidechain");
    assert!(!plugin.arrange(&[2, 1], 2), "a mono sidechain");
}

#[test]
fn an_unlisted_sidechain_is_not_read() {
    assert_last_output(&[one_and_two()], &[3.0; 2]);
    assert_last_output(&[one_and_two().buses(Buses::NoSidechain)], &[1.0; 2]);
}

#[test]
fn missing_channels_are_silence() {
    alone(PROBE, || {
        for buses in [Buses::NoInputs, Buses::EmptyInputs, Buses::NullInputs] {
            assert_last_output(&[Score::frames(9), one_and_two().buses(buses)], &[0.0; 2]);
        }
        assert_last_output(&[one_and_two().buses(Buses::ExtraChannels)], &[3.0; 2]);
        for buses in [Buses::All, Buses::InPlace] {
            let instrument = Plugin::checked(PROBE)
                .set_layout(0, 2)
                .render(&one_and_two().buses(buses));
            assert_eq!(instrument.channel(0), [2.0; 2], "{buses:?}");
        }
    });
}

#[test]
fn the_offline_flag_arrives_with_its_own_setup() {
    let mut plugin = Vst3::checked(PROBE);
    assert_eq!(plugin.activate(true).latency_frames(), 1_000);
    assert_eq!(plugin.activate(false).latency_frames(), 0);
}

#[test]
fn notes_in_a_block_without_audio_are_kept() {
    let empty = Score::frames(0).at_frame(0, Event::NoteOn(60, 1.0));
    let unheard = Score::frames(9)
        .at_frame(8, Event::NoteOn(61, 1.0))
        .buses(Buses::EmptyOutput);
    assert_last_output(&[empty, unheard, Score::frames(2)], &[2.0; 2]);
}

#[test]
fn an_event_past_the_block_lands_on_its_last_frame() {
    alone(PROBE, || {
        assert_last_output(
            &[one_and_two().at_frame(5, Event::set("Level", 2))],
            &[3.0, 6.0],
        );
    });
}

#[test]
fn a_dense_block_fits_the_event_queues() {
    let dense = || {
        let score = (0..10_000).fold(Score::frames(1), |score, _| {
            score.at_frame(0, Event::NoteOn(60, 1.0))
        });
        assert_last_output(&[score], &[10_000.0]);
    };
    // The framework exempts this allocation from the checks, but logs it.
    if let Some((passed, printed)) = outcome(PROBE, dense) {
        assert!(passed && !printed.contains("allocation"), "{printed}");
    }
}

#[test]
fn an_emptied_state_is_a_failed_load() {
    let mut clap = Plugin::checked(PROBE);
    let mut state = state_to_json(&clap.save_state());
    for (version, loads) in [("1", true), ("2", false)] {
        state["version"] = json!(version);
        assert_eq!(clap.load_state(&state_from_json(&state)).is_ok(), loads);
        assert_eq!(
            live_vst3()
                .load_state(state.to_string().as_bytes(), usize::MAX)
                .is_ok(),
            loads
        );
    }
}

#[test]
fn stored_values_are_held_to_their_ranges() {
    let mut plugin = Plugin::checked(PROBE);
    let mut state = state_to_json(&plugin.save_state());
    state["params"] = json!({"level": {"f32": 1e38}, "latency": {"i32": -5}, "choice": {"i32": 9}});
    plugin.load_state(&state_from_json(&state)).unwrap();
    assert_eq!(
        state_to_json(&plugin.save_state())["params"],
        json!({"level": {"f32": 2.0}, "latency": {"i32": 0}, "choice": {"i32": 1}})
    );
}

#[test]
fn state_survives_a_stream_that_moves_a_little_at_a_time() {
    let plugin = live_vst3();
    let state = plugin.save_state(usize::MAX).unwrap();
    assert_eq!(plugin.save_state(7).unwrap(), state);
    plugin.load_state(&state, 7).unwrap();
    assert!(plugin.save_state(0).is_err(), "a full stream");
}

#[test]
fn the_parameter_after_the_last_is_refused() {
    alone(PROBE, || {
        let mut clap = Plugin::checked(PROBE);
        let (count, params) = (clap.parameters().len(), clap.extension::<PluginParams>());
        let (handle, mut buffer) = (clap.instance().plugin_handle(), ParamInfoBuffer::new());
        assert!(
            params
                .get_info(&handle, count as u32, &mut buffer)
                .is_none()
        );
        assert_eq!(live_vst3().parameter(count + MIDI_PARAMETERS), None);
    });
}

#[test]
fn latency_reported_on_activation_needs_no_restart() {
    let mut plugin = Plugin::checked(PROBE);
    assert!(
        !plugin
            .set("Latency", 5)
            .activate()
            .requests()
            .wants_restart()
    );
    plugin.render(&Score::frames(1).at_frame(0, Event::set("Latency", 6)));
    assert!(plugin.requests().wants_restart());
}

/// The host fails a report at any other time.
#[test]
fn latency_is_reported_only_during_activation() {
    let mut plugin = Plugin::checked(PROBE);
    // No callback is served between the change and the deactivation.
    plugin.render_unserved(&Score::frames(1).at_frame(0, Event::set("Latency", 6)));
    plugin.deactivate().idle();
    assert_eq!(plugin.set_offline(false).latency_frames(), 6);
}

#[test]
fn only_the_first_start_after_activation_resets() {
    let mut plugin = Plugin::checked(PROBE);
    plugin.render(&Score::frames(1).at_frame(0, Event::NoteOn(60, 1.0)));
    assert_eq!(plugin.pause().render(&Score::frames(1)).channel(0), [1.0]);
    assert_eq!(
        plugin.deactivate().render(&Score::frames(1)).channel(0),
        [0.0]
    );
}

#[test]
fn midi_parameters_have_the_usual_names() {
    let plugin = live_vst3();
    let parameters = (0..).map_while(|index| plugin.parameter(index));
    assert_eq!(
        parameters
            .filter(|(_, name)| name.starts_with("MIDI CC "))
            .count(),
        MIDI_PARAMETERS
    );
}

#[test]
fn midi_parameters_rest_where_they_change_nothing() {
    let plugin = live_vst3();
    let parameters = (0..).map_while(|index| plugin.parameter(index)).enumerate();
    for (index, (_, name)) in parameters.filter(|(_, (_, name))| name.starts_with("MIDI CC ")) {
        let rest = match name.rsplit('|').next() {
            Some("Bend" | "74") => 0.5,
            Some("7" | "11") => 1.0,
            _ => 0.0,
        };
        assert_eq!(plugin.default_and_value(index), Some([rest; 2]), "{name}");
    }
}

#[test]
fn a_plugin_that_takes_controllers_declares_mpe() {
    let (mut plugin, mut buffer) = (Plugin::checked(PROBE), NotePortInfoBuffer::new());
    let ports: PluginNotePorts = plugin.extension();
    let port = ports.get(&plugin.instance().plugin_handle(), 0, true, &mut buffer);
    assert!(
        port.unwrap()
            .supported_dialects
            .contains(NoteDialects::MIDI_MPE)
    );
}

#[test]
fn a_tail_is_endless_until_it_is_known() {
    assert_eq!(Plugin::checked(PROBE).tail_frames(), None);
    assert_eq!(Vst3::checked(PROBE).tail_frames(), None);
    assert_eq!(live_vst3().tail_frames(), None);
}

#[test]
fn choices_are_lists_and_counts_are_not() {
    let (clap, vst3) = (Plugin::checked(ENDLESS), Vst3::checked(ENDLESS));
    for parameter in velvet_dsp::sustain::parameters::ALL {
        let Some(offered) = clap.parameters().iter().find(|p| p.name == parameter.name) else {
            continue;
        };
        // Root's steps are the names of notes.
        let is_list = matches!(parameter.taper, Taper::Choice(_)) || parameter.id == "root";
        let flags = [
            offered.flags.contains(ParamInfoFlags::IS_ENUM),
            vst3.is_list(parameter.name),
        ];
        assert_eq!(flags, [is_list; 2], "{}", parameter.name);
    }
}

#[test]
fn a_logarithmic_parameter_has_the_plain_value_that_it_shows() {
    let (mut clap, vst3) = (Plugin::checked(ENDLESS), Vst3::checked(ENDLESS));
    let place = clap.parse("Density", "2000").unwrap();
    assert!((vst3.to_plain("Density", place) - 2_000.0).abs() < 0.1);
    // Older projects have the logarithm, which must lie within the range.
    for plain in [2_000.0, 2_000f64.log10()] {
        assert!((vst3.to_normalized("Density", plain) - place).abs() < 1e-5);
    }
    assert_eq!(vst3.to_plain("Density", 0.0), 0.0);
    for place in (0..=200).map(|step| f64::from(step) / 200.0) {
        let stored = vst3.to_plain("Density", place);
        assert!(
            (vst3.to_normalized("Density", stored) - place).abs() < 1e-5,
            "{place}"
        );
    }
    assert_eq!(vst3.to_plain("Motion", 0.5), 50.0);
}
