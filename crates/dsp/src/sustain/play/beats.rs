//! Loops that keep a texture's beat.

use super::render::Renderer;
use crate::Audio;
use crate::texture::best_fit;

/// The start of a loop is compared over this long with what follows its end.
const COMPARED_S: f32 = 2.0;
const BLOCK_FRAMES: usize = 8_192;

/// The length within half a beat of `frames` at which a loop of `renderer`'s sound is back on its
/// beat. It is found in the sound itself, since a real beat drifts.
pub fn whole_beats(
    mut renderer: Renderer,
    channel_count: usize,
    sample_rate_hz: u32,
    beat_s: f32,
    frames: usize,
) -> usize {
    let [beat, compared] = [beat_s, COMPARED_S].map(|s| (s * sample_rate_hz as f32) as usize);
    let shortest = frames.saturating_sub(beat / 2).max(beat / 2);
    let parts = [0..compared, shortest..shortest + beat + compared];
    let mut kept = [(); 2].map(|()| vec![Vec::new(); channel_count]);
    let mut block = vec![vec![0.0; BLOCK_FRAMES]; channel_count];
    for start in (0..parts[1].end).step_by(BLOCK_FRAMES) {
        renderer.render(&mut block);
        for (kept, part) in kept.iter_mut().zip(&parts) {
            let [from, to] =
                [part.start, part.end].map(|n| n.saturating_sub(start).min(BLOCK_FRAMES));
            (kept.iter_mut().zip(&block)).for_each(|(kept, block)| kept.extend(&block[from..to]));
        }
    }
    let [opening, closing] = kept.map(|channels| Audio::new(channels, sample_rate_hz));
    shortest + best_fit(&opening, &closing)
}
