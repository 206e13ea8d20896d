//! The released structs mean what they always did.

use super::live::{Controls, LivePatch};
use super::sustain::{Patch, Settings};
use crate::parameter::Values;
use crate::sustain::parameters::*;

#[test]
fn default_settings_are_those_of_the_first_release() {
    let first = Values::implied_by(ALL, 1).with_seed(1);
    assert_eq!(Values::from(&Settings::default()), first);
    let values = Values::from(&Controls::default());
    assert_eq!(values.amplitude(DRY), 0.0);
    assert_eq!(values.with(DRY, 0.0), first);
}

#[test]
fn endless_values_pass_through_the_structs_unchanged() {
    for step in 0..=100 {
        let mut values = Values::new(ALL);
        for parameter in ALL.iter().filter(|parameter| **parameter != BYPASS) {
            let share = step as f32 / 100.0;
            values.set(
                parameter,
                parameter.min + share * (parameter.max - parameter.min),
            );
        }
        let values = values.with_seed(u64::MAX - step);
        assert_eq!(Values::from(Patch::from(&values)), values);
        assert_eq!(Values::from(LivePatch::from(&values)), values);
    }
}

#[test]
fn a_field_keeps_a_value_that_no_knob_has() {
    let controls = Controls {
        gain: 10.0,
        root: Some(60.5),
        ..Controls::default()
    };
    let again = LivePatch::from(&controls);
    assert!((again.gain - 10.0).abs() < 1e-4 && again.root == controls.root);
}

#[test]
fn one2many_lends_out_the_patch_that_it_plays() {
    use crate::Processor;
    use crate::variation::{self, One2Many, Program, parameters::HOLD};

    let mut engine = One2Many::new(48_000, 1);
    assert_eq!(engine.patch().settings, variation::Settings::default());
    engine.set(HOLD, 70.0);
    engine.set_seed(u64::MAX);
    let settings = engine.patch().settings;
    assert_eq!((settings.hold_ms, settings.seed), (70.0, u64::MAX));
    assert_eq!(
        variation::Patch::from(&Program::from(engine.patch())),
        *engine.patch()
    );
}
