//! The player: level, clicks, determinism and abuse.

use super::*;
use crate::signal::filter::{BUTTERWORTH_Q, Svf, Tuning};
use crate::signal::level::{energy, gain_to_db, peak, power_to_db, rms};
use crate::testing::{assert_within_db, correlation, largest_difference, sine};

const PERIOD: usize = 12_000;

fn drums(count: usize) -> Vec<f32> {
    pattern(
        &[kick(RATE_HZ), hihat(RATE_HZ), snare(RATE_HZ)],
        count,
        PERIOD,
    )
}

fn by_note(recipe: Recipe) -> Program {
    with(recipe).with(TRIGGER, Trigger::Midi)
}

/// The furthest that any hit's energy is from its input's.
fn worst_level_db(input: &[f32], program: Program) -> f32 {
    let output = &Run::of(&[input], RATE_HZ, program).output[0];
    let hits = input.chunks(PERIOD).zip(output.chunks(PERIOD)).skip(1);
    let errors_db: Vec<f32> = hits
        .map(|(a, b)| power_to_db((energy(b) / energy(a)) as f32))
        .collect();
    peak(&errors_db[..errors_db.len() - 1])
}

/// The peak above 2 kHz, once the sound has started.
pub fn click_db(samples: &[f32]) -> f32 {
    let (tuning, mut filters) = (
        Tuning::new(2_000.0, BUTTERWORTH_Q, RATE_HZ as f32),
        [Svf::default(); 3],
    );
    let highpass = |&x: &f32| {
        filters
            .iter_mut()
            .fold(x, |x, filter| filter.split(&tuning, x).high)
    };
    gain_to_db(peak(
        &samples.iter().map(highpass).collect::<Vec<_>>()[4_800..],
    ))
}

#[test]
fn no_amount_and_bypass_are_bit_exact() {
    let mut input = drums(6);
    input[..3].copy_from_slice(&[-0.0, 1e-30, 50.0]);
    let silent = Recipe {
        amount: 0.0,
        width: 1.0,
        ..learned_recipe(6.0)
    };
    let bypassed = with(hihat_recipe())
        .with(BYPASS, true)
        .with(GAIN, gain_to_db(0.5));
    for program in [with(silent), bypassed] {
        let run = Run::of(&[&input, &input], RATE_HZ, program);
        assert!(run.hits.len() >= 6);
        let heard = &input[..input.len() - 480];
        assert!(
            heard
                .iter()
                .zip(&run.output[1])
                .all(|(a, b)| a.to_bits() == b.to_bits())
        );
    }
}

#[test]
fn block_size_changes_nothing() {
    let input = drums(3);
    let recipe = Recipe {
        width: 0.5,
        ..learned_recipe(5.0)
    };
    for program in [with(recipe), with(hihat_recipe()).with(LOOKAHEAD, false)] {
        let render =
            |block| Run::automated(&[&input, &input], RATE_HZ, block, program, |_, _, _| {}).output;
        let whole = render(8_192);
        assert!([3, 64, 441].into_iter().all(|block| render(block) == whole));
    }
}

#[test]
fn level_match_holds_every_hit_of_a_mixed_pattern() {
    let (input, snares) = (drums(60), pattern(&[snare(RATE_HZ)], 30, PERIOD));
    for recipe in [
        Recipe::default(),
        knock_recipe(),
        hihat_recipe(),
        learned_recipe(8.0),
    ] {
        let matched = worst_level_db(&input, with(recipe));
        let prompt = worst_level_db(&snares, with(recipe).with(LOOKAHEAD, false));
        let loose = worst_level_db(&input, with(recipe).with(LEVEL_MATCH, false));
        assert!(
            matched < 2.0 && prompt < 2.0 && loose > 3.0,
            "{matched} {prompt} {loose}"
        );
    }
}

#[test]
fn level_match_leaves_a_steady_tone_steady() {
    let tone = sine(55.0, RATE_HZ, 1.5);
    for seed in 0..12 {
        let program = with(knock_recipe()).with_seed(seed);
        let output = &Run::of(&[&tone], RATE_HZ, program).output[0];
        // Eleven cycles at a time.
        for stretch in output[9_600..67_200].chunks(9_600) {
            assert_within_db(rms(stretch), rms(&tone), 0.5);
        }
    }
}

#[test]
fn changing_filter_on_a_bass_note_does_not_click() {
    let bass = sine(55.0, RATE_HZ, 2.0);
    for recipe in [knock_recipe(), hihat_recipe(), learned_recipe(8.0)] {
        for (lookahead, hold_ms) in [(true, 100.0), (false, 10.0)] {
            let program = by_note(recipe)
                .with(LOOKAHEAD, lookahead)
                .with(HOLD, hold_ms);
            let run = Run::automated(&[&bass], RATE_HZ, 97, program, |_, player, program| {
                player.strike(&program.values)
            });
            assert!(run.hits.len() > 15);
            assert!(
                click_db(&run.output[0]) < -66.0,
                "{}",
                click_db(&run.output[0])
            );
        }
    }
}

#[test]
fn no_setting_clicks_when_it_jumps() {
    let bass = sine(55.0, RATE_HZ, 0.5);
    let jumps: [fn(Program) -> Program; 9] = [
        |p| p.with(AMOUNT, 1.0),
        |p| p.with_recipe(&hihat_recipe()),
        |p| p.with_recipe(&learned_recipe(8.0)),
        |p| p.with(WIDTH, 100.0),
        |p| p.with(SEED, 9),
        |p| p.with(GAIN, GAIN.min),
        |p| p.with(BYPASS, true),
        |p| p.with(LOOKAHEAD, false),
        |p| p.with(LEVEL_MATCH, false),
    ];
    for (index, jump) in jumps.into_iter().enumerate() {
        let render = |at: usize| {
            let automate = |frame, _: &mut _, program: &mut Program| {
                if frame == at {
                    *program = jump(*program)
                }
            };
            Run::automated(
                &[&bass, &bass],
                RATE_HZ,
                100,
                by_note(Recipe::default()),
                automate,
            )
            .output
        };
        let (moved, still) = (render(12_200), render(1));
        assert!(
            largest_difference(&moved[1], &still[1]) > 0.01,
            "jump {index}"
        );
        assert!(
            click_db(&moved[1]) < -66.0,
            "jump {index}: {}",
            click_db(&moved[1])
        );
    }
}

#[test]
fn the_old_filter_rings_out() {
    let mut click = vec![0.0; 4_000];
    click[100] = 1.0;
    let program = by_note(hihat_recipe())
        .with(LOOKAHEAD, false)
        .with(LEVEL_MATCH, false);
    let render = |note: usize| {
        let automate = |frame, player: &mut Humanizer, program: &mut Program| {
            if frame == note {
                player.strike(&program.values)
            }
        };
        Run::automated(&[&click], RATE_HZ, 101, program, automate)
    };
    let (changed, unchanged) = (render(101), render(1));
    assert!(changed.hits.len() == 1 && peak(&changed.output[0][1_200..]) > 0.02);
    assert!(largest_difference(&changed.output[0], &unchanged.output[0]) < 1e-5);
}

#[test]
fn the_image_holds_until_width_parts_the_channels() {
    let left = pattern(&[hihat(RATE_HZ)], 8, PERIOD);
    let right: Vec<f32> = left.iter().map(|x| x / 4.0).collect();
    let render = |width| {
        Run::of(
            &[&left, &right],
            RATE_HZ,
            with(Recipe {
                width,
                ..hihat_recipe()
            }),
        )
        .output
    };
    let (narrow, wide) = (render(0.0), render(1.0));
    assert!(
        narrow[0]
            .iter()
            .zip(&narrow[1])
            .all(|(left, right)| (left / 4.0 - right).abs() < 1e-7)
    );
    assert!((0.2..0.8).contains(&correlation(&wide[0], &wide[1])));
    assert_within_db(rms(&wide[0]), 4.0 * rms(&wide[1]), 0.5);
}

#[test]
fn a_rewind_in_silence_repeats_the_pass_and_another_seed_does_not() {
    let mut pass = drums(3);
    pass.extend([0.0; 10_007]);
    let twice = pass.repeat(2);
    let halves = |between: fn(&mut Humanizer, &mut Program)| {
        let automate = |frame, player: &mut _, program: &mut Program| {
            if frame > 0 {
                between(player, program)
            }
        };
        let run = Run::automated(&[&twice], RATE_HZ, pass.len(), plain(), automate);
        let (first, second) = run.output[0].split_at(pass.len());
        largest_difference(first, second)
    };
    assert_eq!(halves(|player, _| player.rewind()), 0.0);
    assert!(halves(|_, _| {}) > 0.05);
    let reseed = |player: &mut Humanizer, program: &mut Program| {
        program.values.set(SEED, 2);
        player.rewind();
    };
    assert!(halves(reseed) > 0.05);
}

#[test]
fn wild_input_and_settings_leave_no_trace() {
    let wild = [f32::NAN, f32::INFINITY, f32::MAX, 100.0, -100.0, 1e-42];
    let input = [
        wild.repeat(1_000),
        vec![0.0; 2 * RATE_HZ as usize],
        drums(6),
    ]
    .concat();
    let mut random = Random::new(1);
    let storm = |frame, player: &mut Humanizer, program: &mut Program| {
        let mut any = || [f32::NAN, -1e9, 1e9, random.unit()][random.index(4)];
        let depths = Some(Depths {
            bands_db: std::array::from_fn(|_| any()),
            at_amount: any(),
        });
        let pulses = any() as u32;
        let recipe = Recipe {
            amount: any(),
            length_ms: any(),
            pulses,
            decay_db: any(),
            shelf_hz: any(),
            shelf_db: any(),
            width: any(),
            depths,
        };
        let stormy = by_note(recipe)
            .with(HOLD, any())
            .with(SENSITIVITY, 100.0 * any())
            .with(GAIN, gain_to_db(any()));
        *program = if frame < 20_000 { stormy } else { plain() };
        player.strike(&program.values);
    };
    let run = Run::automated(&[&input, &input], RATE_HZ, 100, plain(), storm);
    assert!(run.output.iter().flatten().all(|sample| sample.is_finite()));
    let calm = input.len() - 7 * PERIOD - 1_000;
    assert_eq!(run.hits.iter().filter(|&&frame| frame > calm).count(), 6);
    assert_within_db(rms(&run.output[1][calm..]), rms(&input[calm..]), 1.0);
}

#[test]
fn missing_and_ragged_channels_count_as_silence() {
    let mut humanizer = Humanizer::new(RATE_HZ, 2);
    let keyed = plain()
        .with(TRIGGER, Trigger::Sidechain)
        .with(LOOKAHEAD, false);
    let (key, mut hits) = (snare(RATE_HZ), 0);
    let (mut long, mut short) = ([0.0; 1_000], [0.0; 70]);
    let mut count: &mut dyn FnMut(Event) =
        &mut |event| hits += usize::from(matches!(event, Event::Hit { .. }));
    humanizer.play(&keyed, &mut [], &[&key], &mut count);
    humanizer.play(&keyed, &mut [&mut long], &[], &mut count);
    humanizer.play(
        &keyed,
        &mut [&mut short, &mut long],
        &[&key[..300]],
        &mut count,
    );
    assert_eq!((hits, peak(&long)), (1, 0.0));
}

#[test]
fn a_rewind_in_sound_draws_the_filters_of_a_fresh_start() {
    let pass = &drums(3)[PERIOD..];
    let last_draw = |lead: &[f32], trigger| {
        let program = plain().with(TRIGGER, trigger).with(HOLD, 200.0);
        let mut player = Humanizer::new(RATE_HZ, 1);
        for part in [lead, pass] {
            player.rewind();
            player.strike(&program.values);
            player.play(&program, &mut [&mut part.to_vec()], &[], &mut ());
        }
        *player.draw().unwrap()
    };
    for trigger in [Trigger::Audio, Trigger::Midi] {
        for lead in [&[0.0; 500], &pass[..441], &pass[..1_024], &pass[..20_001]] {
            let (warm, cold) = (last_draw(lead, trigger), last_draw(&[], trigger));
            assert!(warm == cold, "{trigger:?} after {} frames", lead.len());
        }
    }
}

#[test]
fn level_match_holds_a_tone_while_a_long_filter_is_automated() {
    let tone = sine(200.0, RATE_HZ, 1.5);
    for seed in 0..8 {
        let program = by_note(hihat_recipe()).with_seed(seed);
        let nudge = |frame, _: &mut _, program: &mut Program| {
            if frame == 24_000 || frame > 48_000 {
                program
                    .values
                    .set(AMOUNT, program.values.get(AMOUNT) + 0.001);
            }
        };
        let output = &Run::automated(&[&tone], RATE_HZ, 480, program, nudge).output[0];
        for stretch in output[19_200..].chunks(960) {
            assert_within_db(rms(stretch), rms(&tone), 1.0);
        }
    }
}
