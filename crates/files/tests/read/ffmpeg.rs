//! Files that ffmpeg encodes, against what ffmpeg itself decodes from them.

use std::process::Command;

use super::*;

fn ffmpeg(folder: &Path, arguments: &str) {
    let mut command = Command::new("ffmpeg");
    command
        .current_dir(folder)
        .args(["-v", "error", "-y", "-nostdin"]);
    let output = command.args(arguments.split_whitespace()).output().unwrap();
    assert!(output.status.success(), "{arguments}: {output:?}");
}

#[test]
#[ignore = "needs ffmpeg"]
fn ffmpeg_and_velvet_decode_alike() {
    let cases = [
        ("3.0", "a.m4a", "-c:a aac"),
        ("4.0", "a.m4a", "-c:a aac"),
        ("quad", "a.m4a", "-c:a aac"),
        ("5.0", "a.mkv", "-c:a aac"),
        ("5.1", "a.mov", "-c:a aac"),
        ("5.1", "a.aac", ""),
        ("5.1(side)", "a.m4a", "-c:a aac"),
        ("7.1", "a.m4a", "-c:a aac"),
        ("hexadecagonal", "a.m4a", "-c:a aac"),
        ("5.1", "a.m4a", "-c:a alac"),
        ("7.1", "a.mov", "-c:a pcm_s16be"),
        ("mono", "a.mov", "-c:a pcm_u8"),
        ("mono", "a.mov", "-c:a pcm_alaw"),
        ("stereo", "a.mov", "-c:a pcm_f32le"),
        ("stereo", "a.mov", "-c:a pcm_f64be -ar 96000"),
        ("quad", "a.mov", "-c:a pcm_s24be -frag_duration 100000"),
        ("quad", "a.mka", "-c:a pcm_s24be"),
        ("quad", "a.opus", "-mapping_family 255"),
        ("quad", "a.webm", "-c:a libopus -mapping_family 255"),
        ("7.1", "a.opus", ""),
        ("7.1", "a.ogg", "-c:a libvorbis"),
        ("5.1", "a.oga", "-c:a flac"),
        ("stereo", "a.webm", "-c:a libvorbis"),
        ("5.1", "a.caf", "-c:a pcm_s24be"),
    ];
    let (folder, mut faults) = (tempfile::tempdir().unwrap(), Vec::new());
    // Each channel has a pitch of its own, and an attack, for which a codec switches its blocks.
    let sines = (0..16).map(|n| format!("0.3*sin({}*t)*exp(-9*mod(t\\,0.2))", 500 + 100 * n));
    let sines: Vec<_> = sines.collect();
    for (layout, name, options) in cases {
        let count = match layout {
            "mono" => 1,
            "stereo" => 2,
            "quad" => 4,
            "hexadecagonal" => 16,
            _ => [0, 2]
                .map(|at| usize::from(layout.as_bytes()[at] - b'0'))
                .iter()
                .sum(),
        };
        let source = format!(
            "aevalsrc={}:c={layout}:s=48000:d=0.5",
            sines[..count].join("|")
        );
        ffmpeg(
            folder.path(),
            &format!("-f lavfi -i {source} {options} {name}"),
        );
        ffmpeg(
            folder.path(),
            &format!("-i {name} -c:a pcm_f32le theirs.wav"),
        );
        let [ours, theirs] = [name, "theirs.wav"].map(|name| read(&folder.path().join(name)));
        let theirs = theirs.unwrap().audio;
        let fault = match ours {
            Ok(Loaded { audio, warning }) => {
                let error = |(a, b): (&Vec<f32>, &Vec<f32>)| {
                    rms(&a.iter().zip(b).map(|(a, b)| a - b).collect::<Vec<_>>())
                };
                let errors: Vec<_> = audio
                    .channels()
                    .iter()
                    .zip(theirs.channels())
                    .map(error)
                    .collect();
                // ffmpeg keeps the padding of some files.
                let is_as_long = [audio.sample_rate_hz() as usize / 2, theirs.frames()]
                    .contains(&audio.frames());
                let agrees =
                    is_as_long && errors.len() == count && errors.iter().all(|&e| e < 0.003);
                (!agrees || warning.is_some())
                    .then(|| format!("{warning:?}, {} frames, {errors:.3?}", audio.frames()))
            }
            Err(error) => Some(error.to_string()),
        };
        faults.extend(fault.map(|fault| format!("{layout} {name} {options}: {fault}")));
    }
    assert!(faults.is_empty(), "{faults:#?}");
}
