//! Saving and loading at bad moments, and loading what is not ours.

use serde_json::json;
use velvet_dsp::random::Random;

use super::{Effort, assert_ends_alike, ordinary_use, used};
use crate::host::{Event, Plugin, Score, Vst3, state_from_json, state_to_json};
use crate::suite::Product;

/// A stored field this long holds audio.
const AUDIO_FIELD_BYTES: usize = 1_000;

/// What shows that a used plugin still has its sound: Endless must need no new input.
fn carrying_on(product: Product) -> Score {
    if product.freezes() {
        Score::seconds(1.0)
    } else {
        ordinary_use(product)
    }
}

/// States made from `good` that must be refused, each with a name.
fn damaged(good: &[u8], cuts: usize) -> Vec<(String, Vec<u8>)> {
    let (mut random, body) = (Random::new(1), &good[size_of::<u64>()..]);
    let with_field = |key: &str, text: &str| {
        let mut state = state_to_json(good);
        state["fields"][key] = json!(text);
        state_from_json(&state)
    };
    let mut states = vec![
        ("empty".into(), Vec::new()),
        (
            "a huge length".into(),
            [&u64::MAX.to_le_bytes(), body].concat(),
        ),
        (
            "other JSON".into(),
            state_from_json(&json!({"version": "1", "params": {}, "fields": {}})),
        ),
        ("a future format".into(), with_field("format", "99")),
    ];
    for _ in 0..cuts {
        let length = random.index(good.len());
        states.push((format!("cut at {length}"), good[..length].to_vec()));
        let noise = (0..length.min(AUDIO_FIELD_BYTES)).map(|_| random.index(256) as u8);
        let header = good[..size_of::<u64>()].iter().copied();
        states.push(("random bytes".into(), header.chain(noise).collect()));
    }
    for (key, text) in state_to_json(good)["fields"]
        .as_object()
        .expect("states have fields")
    {
        if let Some(text) = text.as_str().filter(|text| text.len() > AUDIO_FIELD_BYTES) {
            let (head, tail) = text.split_at(text.len() / 2);
            states.push((format!("half of {key}"), with_field(key, head)));
            states.push((
                format!("a hole in {key}"),
                with_field(key, &[head, &tail[4..]].concat()),
            ));
        }
    }
    states
}

/// Empty, truncated, random and future state is refused in both formats, and nothing is lost.
pub fn bad_state(product: Product, effort: Effort) {
    let (mut clap, expected) = used(product);
    let good = clap.save_state();
    // The damaged states differ in a parameter too, so that loading a part of one shows.
    let other = clap.set("Gain", -20).save_state();
    clap.load_state(&good).expect("its own state loads");
    let vst3 = Vst3::checked(product);
    vst3.load_state(&good[size_of::<u64>()..], usize::MAX)
        .expect("both formats hold one state");
    let good_vst3 = vst3.save_state(usize::MAX).ok();

    for (name, state) in damaged(&other, effort.pick(4, 200)) {
        assert!(clap.load_state(&state).is_err(), "{name}: accepted");
        assert!(clap.save_state() == good, "{name}: the state changed");
        let body = state.get(size_of::<u64>()..).unwrap_or_default();
        if body != &other[size_of::<u64>()..] {
            assert!(
                vst3.load_state(body, usize::MAX).is_err(),
                "{name}: accepted as VST3"
            );
        }
    }
    assert!(
        vst3.save_state(usize::MAX).ok() == good_vst3,
        "the VST3 state changed"
    );
    assert_ends_alike(
        &clap.render(&carrying_on(product)),
        &expected,
        "after refusing",
    );
}

/// State saved and loaded from the main thread, during processing and prerendering, is whole.
pub fn state_during_processing(product: Product, effort: Effort) {
    for _ in 0..effort.pick(1, 30) {
        let (mut plugin, expected) = used(product);
        let mut score = carrying_on(product).blocks(&[64]).paced();
        if product.freezes() {
            for (index, method) in ["LP", "IFFT", "LP", "IFFT"].into_iter().enumerate() {
                score = score.at(0.2 * index as f64, Event::set("Method", method));
            }
        }
        let mut state = Vec::new();
        let live = plugin.set_offline(false).render_while(&score, |plugin| {
            state = plugin.save_state();
            plugin
                .load_state(&state)
                .expect("state saved during processing loads");
            true
        });
        live.into_audio();
        assert_ends_alike(
            &plugin.render(&carrying_on(product)),
            &expected,
            "after loading",
        );

        let mut reopened = Plugin::checked(product);
        reopened
            .load_state(&state)
            .expect("state saved during processing loads");
        assert_ends_alike(
            &reopened.render(&carrying_on(product)),
            &expected,
            "reopened",
        );
    }
}
