//! Everything that a host can change, changed at random.

use clack_host::events::event_types::NoteExpressionType;
use velvet_dsp::random::Random;

use super::{Effort, assert_ends_alike, ordinary_use, used};
use crate::host::{
    Buses, DEFAULT_RATE_HZ, Event, MAX_BLOCK_FRAMES, Parameter, Plugin, Score, Value,
};
use crate::measure::peak;
use crate::signal;
use crate::suite::Product;

const RATES_HZ: [u32; 6] = [22_050, 44_100, 48_000, 88_200, 96_000, 192_000];
const GUST_S: f64 = 0.15;
const EVENTS_PER_GUST: usize = 60;
/// +60 dBFS: above what any settings make of the input, far below a filter that has blown up.
const LOUDEST: f32 = 1_000.0;

fn one_of<T: Copy>(random: &mut Random, choices: &[T]) -> T {
    choices[random.index(choices.len())]
}

/// Mostly from 0 to 1, often an end of that range, and now and then far outside it.
fn amount(random: &mut Random) -> f64 {
    match random.index(10) {
        0 => one_of(random, &[f64::NAN, f64::INFINITY, -1.0, 1e9]),
        1..4 => one_of(random, &[0.0, 1.0]),
        _ => random.unit().into(),
    }
}

fn event(random: &mut Random, parameters: &[Parameter]) -> Event {
    let any_key = random.index(128) as u8;
    let key = one_of(random, &[0, 60, 61, 127, any_key]);
    match random.index(16) {
        0..4 => Event::NoteOn(key, amount(random)),
        4 => Event::NoteOff(key),
        5 => Event::Choke(key),
        6 => Event::tuning(key, 240.0 * amount(random) - 120.0),
        7 => Event::Expression(key, NoteExpressionType::Volume, amount(random)),
        8 => Event::pedal(random.sign() > 0.0),
        9 => Event::bend(random.between(-1.0, 1.0).into()),
        10 => Event::Midi([128, 0, 0].map(|high_bit| high_bit | random.index(256) as u8)),
        _ => {
            let parameter = &parameters[random.index(parameters.len())];
            Event::set(&parameter.name, Value::Normalized(amount(random)))
        }
    }
}

fn gust(random: &mut Random, plugin: &Plugin) -> Score {
    let rate_hz = plugin.sample_rate_hz();
    let blocks = [0, 1, 1, 64, 64, 700, 700, MAX_BLOCK_FRAMES].map(|most| random.index(most + 1));
    let blocks = [&blocks[..], &[one_of(random, &[1, MAX_BLOCK_FRAMES])]].concat();
    let any_buses = one_of(random, &Buses::ALL);
    let mut score = Score::seconds(GUST_S)
        .input(&[
            signal::hits(3, rate_hz, GUST_S / 3.0),
            signal::sine(110.0, rate_hz, GUST_S),
        ])
        .sidechain(&[signal::noise(4, rate_hz, GUST_S)])
        .blocks(&blocks)
        .buses(one_of(random, &[Buses::All, any_buses]));
    for _ in 0..EVENTS_PER_GUST {
        let time_s = 0.99 * GUST_S * f64::from(random.unit());
        score = score.at(time_s, event(random, plugin.parameters()));
    }
    score
}

/// Through random automation, MIDI, block sizes, rates, layouts, resets and missing buses, the
/// output stays finite and bounded. A saved state then brings the first sound back.
pub fn storms(product: Product, effort: Effort) {
    let (mut plugin, expected) = used(product);
    let (state, layouts) = (plugin.save_state(), plugin.layouts());
    for seed in 0..effort.pick(2, 100) {
        let mut random = Random::new(seed);
        for step in 0..12 {
            match random.index(8) {
                0 | 1 => plugin.set_sample_rate(one_of(&mut random, &RATES_HZ)),
                2 => plugin.set_offline(random.index(4) == 0),
                3 => plugin.reset(),
                4 => {
                    let (input, output) = one_of(&mut random, &layouts);
                    plugin.set_layout(input, output)
                }
                _ => &mut plugin,
            };
            let score = gust(&mut random, &plugin);
            for channel in plugin.render_raw(&score).channels {
                let is_sane = channel.iter().all(|sample| sample.abs() < LOUDEST);
                assert!(
                    is_sane,
                    "seed {seed}, step {step}: NaN, or a peak of {}",
                    peak(&channel)
                );
            }
        }
        plugin.set_sample_rate(DEFAULT_RATE_HZ).set_offline(true);
        plugin
            .set_layout(layouts[0].0, layouts[0].1)
            .load_state(&state)
            .expect("its state loads");
        let calm = plugin.render(&ordinary_use(product));
        assert_ends_alike(&calm, &expected, &format!("after seed {seed}"));
    }
}
