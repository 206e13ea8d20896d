//! An engine's hum and a knock in kira: `cargo run -p velvet --example kira --features kira`.

mod common;

use std::error::Error;

use common::{RATE_HZ, measure, tone};
use kira::backend::{Backend, Renderer};
use kira::{AudioManager, AudioManagerSettings};
use velvet::endless::PITCH;
use velvet::kira::SoundData;
use velvet::{Ambience, OneShot};

/// Renders offline. A game has kira's `DefaultBackend` in its place.
struct Offline(Option<Renderer>);

impl Backend for Offline {
    type Settings = ();
    type Error = std::convert::Infallible;

    fn setup((): (), _: usize) -> Result<(Self, u32), Self::Error> {
        Ok((Self(None), RATE_HZ))
    }

    fn start(&mut self, renderer: Renderer) -> Result<(), Self::Error> {
        self.0 = Some(renderer);
        Ok(())
    }
}

fn play() -> Result<Vec<(f32, usize)>, Box<dyn Error>> {
    let mut manager = AudioManager::<Offline>::new(AudioManagerSettings::default())?;

    // The sounds need not be at the device's rate.
    let engine = manager.play(SoundData(Ambience::new(&tone(110.0, 0.0)?, 44_100)?))?;
    let knock = manager.play(SoundData(OneShot::new(&tone(400.0, 0.001)?, RATE_HZ)?))?;

    let mut renderer = manager.backend_mut().0.take().ok_or("kira did not start")?;
    let mut second = || {
        let mut samples = vec![0.0; 2 * RATE_HZ as usize];
        renderer.on_start_processing();
        renderer.process(&mut samples, 2);
        measure(&samples)
    };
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
