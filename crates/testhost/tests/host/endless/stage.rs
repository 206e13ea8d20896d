//! What a host may do to Endless in the middle of a song.

use velvet_dsp::audio::Frames;
use velvet_testhost::measure::{assert_within_db, peak, rms};

use super::*;

#[test]
fn a_state_with_freeze_on_plays_its_own_capture_however_the_load_falls() {
    let mut source = endless();
    source
        .set("Method", "LP")
        .render(&freezing(tone(300.0), 1.1));
    let state = source.save_state();
    for _ in 0..3 {
        let mut plugin = endless();
        let live = Score::seconds(1.5)
            .input(&[tone(1_000.0).repeat(2)])
            .blocks(&[64]);
        plugin
            .set_offline(false)
            .render(&live.clone().lasting_s(0.3));
        let mut loads = [&state].into_iter();
        let during_load = plugin.render_while(&live.paced(), |plugin| {
            loads
                .next()
                .inspect(|state| plugin.load_state(state).unwrap());
            true
        });
        let output = &during_load.channels[0];
        let of_input = |run: &[f32]| {
            peak(run) > 0.01
                && spectrum_peaks(run, RATE_HZ)
                    .first()
                    .is_some_and(|top| top.frequency_hz > 600.0)
        };
        assert!(
            !output.chunks_exact(2_400).any(of_input),
            "the input was held"
        );
        let after = final_tones_hz(&plugin.render(&Score::seconds(1.0)), 1)[0];
        assert!((after - 300.0).abs() < 10.0, "{after}");
    }
}

#[test]
fn midi_bytes_set_the_volume_and_choose_a_slot() {
    let score = (Score::seconds(4.0).input(&[[tone(300.0), tone(450.0)].concat()]))
        .at(0.9, Event::set("Capture", true))
        .at(1.0, Event::set("Capture", false))
        .at(1.8, Event::Midi([0xC0, 2, 0]))
        .at(1.9, Event::set("Capture", true))
        .at(2.8, Event::Midi([0xC0, 0, 0]))
        .at(2.8, Event::Midi([0xB0, 7, 64]));
    let output = endless().render(&score);
    assert_eq!(final_tones_hz(&output, 1), [300.0]);
    let end_s = output.duration_s();
    let [before, after] = [2.3..2.8, end_s - 0.5..end_s].map(|span| rms(during(&output, 0, span)));
    assert_within_db(after, 0.254 * before, 1.5);
}
