//! `velvet fill`.

use std::ops::Range;
use std::path::{Path, PathBuf};

use anyhow::{Context, Result, ensure};
use velvet_dsp::audio::{Audio, Frames};
use velvet_dsp::level::db_to_gain;
use velvet_dsp::repair;
use velvet_files::{Depth, Length, Recording};

use crate::batch::{Destination, Extras};
use crate::number::{depth, stretch, within};
use crate::{input, output};

const PROGRESS_STEPS: u64 = 1_000;

/// Fill the silences in an edited take with its own room tone, and change nothing else
#[derive(clap::Args)]
#[command(
    allow_negative_numbers = true,
    after_help = "Examples:\n  \
        velvet fill interview.wav -o smooth.wav\n  \
        velvet fill scene.wav --at 1:02.4-1:03.1 --from room.wav -o no-cough.wav"
)]
pub struct Args {
    /// Takes, folders of them, or - for standard input
    #[arg(value_name = "IN", required = true)]
    inputs: Vec<PathBuf>,
    #[command(flatten)]
    destination: Destination,
    /// Replace these stretches, in place of the silences: 3.2-3.9, or 1:02.4-1:03.1,2:10-2:11
    #[arg(long, value_name = "FROM-TO", value_delimiter = ',', value_parser = stretch)]
    at: Vec<Range<f64>>,
    /// Take the tone from a file, from a stretch of IN, or, given twice, from a stretch of a file
    /// [default: the pauses around each hole]
    #[arg(long, value_name = "FILE|FROM-TO")]
    from: Vec<PathBuf>,
    /// Count anything up to this peak level as silence, for dithered or lossy files: try -80
    #[arg(long, value_name = "DB", conflicts_with = "at", value_parser = within(-200.0..=-20.0_f32))]
    below: Option<f32>,
    /// The same seed gives the same result
    #[arg(long, value_name = "N", default_value_t = 1)]
    seed: u64,
    /// 32 is floating point [default: as IN has]
    #[arg(long, value_name = "16|24|32", value_parser = depth)]
    bits: Option<Depth>,
}

pub fn run(args: Args) -> Result<()> {
    let (mut files, mut stretches) = (Vec::new(), Vec::new());
    for from in &args.from {
        match stretch(&from.to_string_lossy()) {
            Ok(stretch) if !from.is_file() => stretches.push(stretch),
            _ => files.push(from.as_path()),
        }
    }
    ensure!(
        files.len() < 2 && stretches.len() < 2,
        "--from takes one file and one stretch at most"
    );
    let tone_file = files
        .first()
        .map(|path| input::load(path, 0.0, Length::Any))
        .transpose()?;
    let extras = Extras {
        suffix: "-filled",
        inputs: files,
        output: None,
    };
    args.destination
        .for_each(&args.inputs, &extras, |input, output| {
            let take = input::load_recording(input, 0.0, Length::Any)?;
            let source = tone_file.as_ref().unwrap_or(&take.audio);
            let part = stretches
                .first()
                .map(|stretch| frames("--from", stretch, source));
            let part = part.transpose()?.map(|frames| source.excerpt(frames));
            fill(
                &args,
                take,
                part.as_ref().or(tone_file.as_ref()),
                [input, output],
            )
        })
}

fn fill(
    args: &Args,
    take: Recording,
    tone: Option<&Audio>,
    [input, output]: [&Path; 2],
) -> Result<()> {
    let holes = match &args.at[..] {
        [] => repair::silences(&take.audio, args.below.map_or(0.0, db_to_gain)),
        named => (named.iter().map(|at| frames("--at", at, &take.audio))).collect::<Result<_>>()?,
    };
    let bar = output::progress_bar("Filling", PROGRESS_STEPS);
    let mut progress = |share| bar.set_position((share * PROGRESS_STEPS as f32) as u64);
    let filled = repair::fill(take.audio, &holes, tone, args.seed, &mut progress);
    let filled = filled.with_context(|| input.display().to_string())?;
    drop(bar);
    let depth = args.bits.or(take.metadata.depth).unwrap_or_default();
    output::save(output, &filled.audio, depth, &take.metadata)?;

    let seconds = |frames: usize| frames as f64 / f64::from(filled.audio.sample_rate_hz());
    for stretch in &filled.stretches {
        say!(
            "Filled from {:.3} s to {:.3} s",
            seconds(stretch.start),
            seconds(stretch.end)
        );
    }
    if filled.stretches.is_empty() {
        say!("Found no silence to fill; --below finds dithered silence, and --at names a stretch");
    }
    say!("Wrote {}", output::shown(output));
    Ok(())
}

fn frames(flag: &str, stretch_s: &Range<f64>, audio: &Audio) -> Result<Range<usize>> {
    let [start, end] = [stretch_s.start, stretch_s.end].map(|time_s| input::frames(time_s, audio));
    ensure!(
        start < audio.frames(),
        "{flag} starts at {} s, and the recording lasts {:.3} s",
        stretch_s.start,
        audio.duration_s()
    );
    Ok(start..end.min(audio.frames()))
}
