//! The manual's before-and-after pairs, made by the bundles and the command from CC0 recordings.

use std::fs;
use std::path::PathBuf;
use std::process::Command;

use anyhow::{Context, Result};
use tempfile::TempDir;
use velvet_dsp::Audio;
use velvet_dsp::audio::Frames;
use velvet_dsp::level::peak;
use velvet_files::{AudioWriter, Container, Depth, Metadata, PendingFile, WavFormat, write_wav};
use velvet_testhost::bundle::{self, Build};
use velvet_testhost::host::{Event, Score};
use velvet_testhost::{suite, workspace};

use super::endless::freezing;
use super::{Demo, one2many};

/// Where Debian's `sonic-pi-samples` puts them.
const RECORDINGS: &str = "/usr/share/sonic-pi/samples";
const HELD_S: f64 = 7.0;
/// Each pair is scaled by one gain, to this peak.
const PEAK: f32 = 0.7;

pub fn run(folder: Option<PathBuf>, build: Build) -> Result<()> {
    let chord = recording("guit_em9", 2.5)?;
    let demo = Demo {
        file: None,
        bundled: bundle::all(build)?,
        folder: folder.unwrap_or(workspace::root().join("assets/sounds")),
    };
    fs::create_dir_all(&demo.folder)?;
    let scratch = TempDir::new()?;
    let velvet = scratch.path().join("velvet");
    xtask::dist::build_command(build, &velvet)?;
    let by_command = |arguments: &str, input: &Audio| -> Result<Audio> {
        write_wav(&scratch.path().join("in.wav"), input, Depth::Float32)?;
        let mut command = Command::new(&velvet);
        command
            .args(arguments.split(' '))
            .args(["in.wav", "-o", "out.wav"]);
        workspace::output_of(command.current_dir(&scratch))?;
        super::read(&scratch.path().join("out.wav"))
    };
    let frozen = |input: &Audio, press_s: f64| -> Result<Audio> {
        let score = freezing(input, press_s).at(press_s + HELD_S, Event::set("Freeze", false));
        let score = score.lasting_s(press_s + HELD_S + 0.6);
        Ok(demo.load(suite::ENDLESS_FX)?.render(&score))
    };

    write(&demo, "chord", &chord, &frozen(&chord, 0.7)?)?;
    let voice = recording("ambi_choir", 1.5)?;
    write(&demo, "voice", &voice, &frozen(&voice, 0.55)?)?;
    let crackle = recording("vinyl_hiss", 4.0)?;
    let texture = by_command("extend --seconds 14", &crackle)?;
    write(&demo, "texture", &crackle, &texture)?;
    let roll = roll(&recording("drum_snare_hard", 0.4)?);
    write(&demo, "roll", &roll, &one2many::humanized(&demo, &roll)?)?;
    let tabla = recording("loop_tabla", 2.6)?;
    let hall = (demo.load(suite::ROOM)?).render(&Score::seconds(4.5).input(tabla.channels()));
    write(&demo, "room", &tabla, &hall)?;
    let mut holed = recording("ambi_sauna", 5.0)?.into_channels();
    (holed.iter_mut()).for_each(|channel| channel[frames(2.2)..frames(3.0)].fill(0.0));
    let holed = Audio::new(holed, Demo::RATE_HZ);
    write(
        &demo,
        "hole",
        &holed,
        &by_command("fill --from 3-3.4", &holed)?,
    )
}

fn frames(seconds: f64) -> usize {
    (seconds * f64::from(Demo::RATE_HZ)) as usize
}

/// Its first `seconds`, faded out over the last twentieth of them.
fn recording(name: &str, seconds: f64) -> Result<Audio> {
    let audio = super::read(format!("{RECORDINGS}/{name}.flac").as_ref());
    let audio = audio.context("this task needs Debian's sonic-pi-samples")?;
    let mut channels = audio.excerpt(0..frames(seconds)).into_channels();
    for channel in &mut channels {
        let fade = frames(seconds / 20.0);
        (channel.iter_mut().rev().zip(0..fade)).for_each(|(x, n)| *x *= n as f32 / fade as f32);
    }
    Ok(Audio::new(channels, Demo::RATE_HZ))
}

/// Ten hits a second, all the same.
fn roll(hit: &Audio) -> Audio {
    let mut track = vec![0.0; frames(4.0)];
    for step in 1..=32 {
        let sums = track[step * frames(0.1)..].iter_mut();
        sums.zip(hit.channel(0)).for_each(|(sum, x)| *sum += x);
    }
    Audio::mono(track, Demo::RATE_HZ)
}

fn write(demo: &Demo, name: &str, before: &Audio, after: &Audio) -> Result<()> {
    let all = before.channels().iter().chain(after.channels());
    let gain = PEAK / all.map(|channel| peak(channel)).fold(0.0, f32::max);
    for (when, audio) in [("before", before), ("after", after)] {
        let path = demo.folder.join(format!("{name}-{when}.ogg"));
        let (file, format) = (
            PendingFile::create(&path)?,
            WavFormat::of(audio, Depth::Float32),
        );
        let mut writer = AudioWriter::new(file, Container::Ogg, format, &Metadata::default())?;
        let scaled = |channel: &Vec<f32>| Vec::from_iter(channel.iter().map(|x| gain * x));
        writer.write(&Vec::from_iter(audio.channels().iter().map(scaled)))?;
        writer.finish()?;
        println!("{}", path.display());
    }
    Ok(())
}
