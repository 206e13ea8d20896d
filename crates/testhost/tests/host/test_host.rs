//! The test host itself, against a plugin whose output is known exactly.

use velvet_testhost::host::{Event, Plugin, Score};
use velvet_testhost::suite::PROBE;

#[test]
fn events_land_on_their_frame_at_any_block_size() {
    for blocks in [&[1][..], &[3, 0, 2], &[8_192]] {
        let score = Score::frames(7)
            .input(&[vec![0.25; 6]])
            .sidechain(&[vec![], vec![0.5]])
            .at_frame(4, Event::NoteOn(60, 1.0))
            .at_frame(2, Event::set("Level", 2))
            .at_frame(5, Event::Midi([0x80, 60, 0]))
            .blocks(blocks);
        let output = Plugin::checked(PROBE).render(&score);
        assert_eq!(output.channel(0), [0.25, 0.25, 0.5, 0.5, 1.5, 0.5, 0.0]);
        assert_eq!(output.channel(1)[0], 0.75);
    }
}

#[test]
fn state_is_loaded_while_another_thread_renders() {
    let silenced = Plugin::checked(PROBE).set("Level", 0).save_state();
    let mut plugin = Plugin::checked(PROBE);
    let score = Score::seconds(0.5).input(&[vec![1.0; 24_000]]).paced();
    let output = plugin.render_while(&score, |plugin| plugin.load_state(&silenced).is_ok());
    assert_eq!(output.channels[0].get(23_999), Some(&0.0));
}

#[test]
fn what_a_plugin_reports_is_read() {
    let mut plugin = Plugin::checked(PROBE);
    assert_eq!(plugin.layouts(), [(2, 2), (1, 1), (0, 2)]);
    assert_eq!(plugin.set_layout(1, 1).layout().sidechain, 2);
    assert_eq!(
        plugin.set_offline(false).set("Latency", 7).latency_frames(),
        7
    );
    assert_eq!(plugin.text("Latency"), "7");
    assert!(plugin.render_raw(&Score::frames(1)).keeps_alive);
    assert_eq!(plugin.tail_frames(), None);
    assert_eq!(plugin.remote_pages()[0].parameters, ["Level"]);
}

#[test]
#[should_panic = "not finite"]
fn a_nan_in_the_output_fails_a_render() {
    Plugin::checked(PROBE).render(&Score::frames(2).input(&[vec![0.0, f32::NAN]]));
}

#[test]
fn allocating_on_the_audio_thread_fails_a_test() {
    let allocate = || {
        drop(
            Plugin::checked(PROBE)
                .set("Choice", "Second")
                .render(&Score::frames(1)),
        )
    };
    if let Some((passed, printed)) = crate::isolation::outcome(PROBE, allocate) {
        assert!(!passed && printed.contains("allocation"), "{printed}");
    }
}
