//! Samples that no well-behaved source would send.

use super::{Effort, assert_ends_alike, ordinary_use};
use crate::host::{DEFAULT_RATE_HZ, Event, Plugin, Score, Value};
use crate::measure::{correlation, during};
use crate::signal;
use crate::suite::{ONE2MANY, Product};

const BURST_S: f64 = 0.25;
/// Long enough for the default room to lose 40 dB.
const RECOVERY_S: f64 = 2.0;
/// The largest floats enter at the engines' ceiling of +80 dBFS, which takes longer to forget.
const CEILING_RECOVERY_S: f64 = 12.0;

fn bursts() -> [(&'static str, Vec<f32>); 6] {
    let noise = signal::noise(3, DEFAULT_RATE_HZ, BURST_S);
    let each = |change: fn(f32) -> f32| noise.iter().copied().map(change).collect();
    [
        ("NaN", each(|x| if x > 0.0 { f32::NAN } else { x })),
        ("infinity", each(|x| f32::INFINITY * x)),
        ("DC", each(|_| 1.0)),
        ("denormals", each(|x| x * 1e-39)),
        ("+40 dBFS", each(|x| 100.0 * x.signum())),
        ("the largest floats", each(|x| f32::MAX * x.signum())),
    ]
}

/// The output stays finite through NaN, infinity, DC, denormals and overload, even when they are
/// frozen, and the plugin then sounds as it did. So it is with each choice of each switch and menu.
pub fn bad_input(product: Product, effort: Effort) {
    const MOST_CHOICES: u32 = 4;
    let bursts = bursts();
    let play = |plugin: &mut Plugin, burst: &Vec<f32>, when: &str| {
        let burst = std::slice::from_ref(burst);
        let mut score = Score::seconds(2.0 * BURST_S).input(burst).sidechain(burst);
        if product.freezes() {
            score = score
                .at(0.0, Event::set("Freeze", false))
                .at(BURST_S, Event::set("Freeze", true));
        }
        let output = plugin.render_raw(&score);
        assert!(
            output.channels.iter().flatten().all(|x| x.is_finite()),
            "{when}: not finite"
        );
    };

    let (mut plugin, expected) = super::used(product);
    for (name, burst) in &bursts {
        play(&mut plugin, burst, name);
        let rest_s = if burst[0].abs() == f32::MAX {
            CEILING_RECOVERY_S
        } else {
            RECOVERY_S
        };
        plugin.render(&Score::seconds(rest_s));
        assert_ends_alike(&plugin.render(&ordinary_use(product)), &expected, name);
        if product == ONE2MANY {
            assert_hears_hits(&mut plugin, name);
        }
    }

    let mixture: Vec<f32> = (0..bursts[0].1.len())
        .map(|frame| bursts[frame / 64 % bursts.len()].1[frame])
        .collect();
    let singly: Vec<_> = bursts.iter().map(|(_, burst)| burst).collect();
    for parameter in plugin.parameters().to_vec() {
        let Some(steps @ ..MOST_CHOICES) = parameter.steps else {
            continue;
        };
        let choices = (0..=steps).map(|step| f64::from(step) / f64::from(steps));
        for choice in choices.filter(|choice| *choice != parameter.default) {
            plugin.set(&parameter.name, Value::Normalized(choice));
            let when = format!("{} at {}", parameter.name, plugin.text(&parameter.name));
            for burst in effort.pick(&[&mixture][..], &singly) {
                play(&mut plugin, burst, &when);
            }
        }
        plugin.set(&parameter.name, Value::Normalized(parameter.default));
    }
}

/// A detector that has gone deaf would give two like hits the same filter.
fn assert_hears_hits(plugin: &mut Plugin, when: &str) {
    let hits = Score::seconds(0.75).input(&[signal::hits(3, DEFAULT_RATE_HZ, 0.25)]);
    let output = plugin.render(&hits.at(0.0, Event::set("Amount", 0.5)));
    let likeness = correlation(during(&output, 0, 0.25..0.5), during(&output, 0, 0.5..0.75));
    assert!(likeness < 0.99, "{when}: hits no longer vary");
}
