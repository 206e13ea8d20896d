//! An engine's hum and a knock in a rodio mixer: `cargo run -p velvet --example rodio --features rodio`.

mod common;

use std::error::Error;

use common::{RATE_HZ, measure, tone};
use velvet::endless::PITCH;
use velvet::rodio::Source;
use velvet::{Ambience, OneShot};

fn play() -> Result<Vec<(f32, usize)>, Box<dyn Error>> {
    // A game takes the mixer of its output device. This one is rendered offline.
    let (mixer, mut output) = rodio::mixer::mixer(2.try_into()?, RATE_HZ.try_into()?);
    let mut second = || measure(&Vec::from_iter(output.by_ref().take(2 * RATE_HZ as usize)));

    let (source, engine) = Source::new(Ambience::new(&tone(110.0, 0.0)?, RATE_HZ)?);
    mixer.add(source);
    let (source, knock) = Source::new(OneShot::new(&tone(400.0, 0.001)?, RATE_HZ)?);
    mixer.add(source);

    let mut seconds = vec![second()];
    engine.set(PITCH, 12.0);
    seconds.push(second());
    engine.stop();
    seconds.extend([second(), second()]);
    knock.trigger(0.8);
    seconds.push(second());
    Ok(seconds)
}

fn main() -> Result<(), Box<dyn Error>> {
    for (level, cycles) in play()? {
        println!("level {level:.3}, {cycles} Hz");
    }
    Ok(())
}

#[test]
fn the_game_hears_what_it_asks_for() {
    common::check(&play().unwrap());
}
