//! Follows a segment's partials through the whole note that it was cut from.

pub mod envelopes;
pub mod movement;
pub mod note;
pub mod octaves;
pub mod timbres;

use std::ops::Range;

use envelopes::{GUARD_S, Row, TRACKS};
use movement::Movement;
use note::Note;
use octaves::{Octave, RATIOS};
use timbres::Timbres;

use super::contour::Contour;
use super::partials::{Partial, Phases};
use super::segment::Segment;
use super::tones::Tones;
use super::vibrato::{Flattened, Warp};
use crate::CHUNK;
use crate::signal::audio::Frames;
use crate::signal::level::sum;

/// Movement is measured over this much of a note, or over its segment if that is longer.
const EXCERPT_S: f32 = 2.0;
/// The pitch curve is smoothed over this long, which leaves a vibrato and takes out the ripple of measuring.
const PITCH_SMOOTHING_S: f32 = 0.025;

/// A segment with the steady part of its note around it, at a flat pitch.
pub(crate) struct Excerpt {
    note: Note,
    channels: Vec<Vec<f32>>,
    rate_hz: f32,
    /// For each chunk, the speed that made it flat; empty if it was so already.
    speeds: Vec<f32>,
    /// Where the segment and the steady part of the note lie in `channels`.
    segment: Range<usize>,
    steady: Range<usize>,
}

impl Excerpt {
    /// `frames` are those of `segment` in `take`. Also returns the segment at a flat pitch, unless it has one already.
    pub fn new(
        take: &impl Frames,
        frames: Range<usize>,
        segment: &Segment,
    ) -> (Self, Option<Flattened>) {
        let (note, rate_hz) = (Note::around(take, &frames), take.sample_rate_hz() as f32);
        let wanted = (EXCERPT_S * rate_hz) as usize;
        let start = (frames.end.saturating_sub(wanted).max(note.steady.start)).min(frames.start);
        let end = (start + wanted).min(note.steady.end).max(frames.end);
        let mut channels = take.excerpt(start..end).into_channels();
        for samples in &mut channels {
            let mean = sum(samples) / samples.len() as f32;
            samples.iter_mut().for_each(|x| *x -= mean);
        }
        let inside = |range: &Range<usize>| {
            range.start.max(start) - start..range.end.clamp(start, end) - start
        };
        let mut excerpt = Self {
            segment: inside(&frames),
            steady: inside(&note.steady),
            note,
            channels,
            rate_hz,
            speeds: Vec::new(),
        };
        let flattened = excerpt.flatten(segment);
        (excerpt, flattened)
    }

    fn flatten(&mut self, segment: &Segment) -> Option<Flattened> {
        let warp = Warp::of_note(
            &self.channels[segment.louder_channel()],
            self.segment.clone(),
            self.rate_hz,
        )?;
        let place = |frame: usize| warp.place_of(frame as f32) as usize;
        let (length, frames) = (self.channels[0].len(), segment.frames());
        self.channels = warp.apply(&self.channels);
        // Where the note was sharper than in its segment, flattening has used it up early.
        let end = place(length).clamp(frames, length);
        self.channels
            .iter_mut()
            .for_each(|samples| samples.truncate(end));
        let origins = [
            self.segment.start,
            place(self.segment.start).min(end - frames),
        ];
        self.segment = origins[1]..origins[1] + frames;
        self.steady = place(self.steady.start)..place(self.steady.end).min(end);
        self.speeds = warp.speeds.clone();
        Some(Flattened::cut(segment, &self.channels, warp, origins))
    }

    /// The share by which the pitch lay above the flat one at `frame`.
    fn pitch_at(&self, frame: f32) -> f32 {
        let chunk = |offset_s: f32| {
            ((frame + offset_s * self.rate_hz) as usize / CHUNK).min(self.speeds.len())
        };
        match &self.speeds[chunk(-PITCH_SMOOTHING_S / 2.0)..chunk(PITCH_SMOOTHING_S / 2.0)] {
            [] => 0.0,
            near => near.len() as f32 / sum(near) - 1.0,
        }
    }
}

/// What the rest of a note adds to the model of its segment.
pub(crate) struct Tracks {
    /// The partial that each track follows, strongest first.
    pub followed: Vec<usize>,
    pub movement: Option<Movement>,
    /// The segment as it was played, and the frames between two of its rows. Empty if it is very short.
    played: Vec<Row>,
    frames_per_row: f32,
    pub timbres: Timbres,
    /// Partials that had died away before the segment.
    pub lost: Tones,
    pub octaves: [Octave; 2],
}

impl Tracks {
    /// `noise` is what the segment holds besides its `partials`.
    pub fn new(excerpt: &Excerpt, partials: &[Partial], noise: &Segment) -> Self {
        let Excerpt {
            segment,
            steady,
            rate_hz,
            ..
        } = excerpt;
        let mut followed: Vec<usize> = (0..partials.len()).collect();
        followed.sort_by(|&a, &b| partials[b].power().total_cmp(&partials[a].power()));
        followed.truncate(TRACKS);

        let middle = segment.start as f32 + segment.len() as f32 / 2.0;
        let (mut rows, frames_per_row) =
            envelopes::follow(&excerpt.channels, *rate_hz, partials, &followed, middle);
        for (index, row) in rows.iter_mut().enumerate() {
            row.pitch = excerpt.pitch_at(index as f32 * frames_per_row);
        }
        let (row_rate_hz, row_at) = (rate_hz / frames_per_row, |frame: usize| {
            frame as f32 / frames_per_row
        });
        let guard = (GUARD_S * row_rate_hz) as usize;
        let steady = (row_at(steady.start) as usize).max(guard)
            ..(row_at(steady.end) as usize).min(rows.len().saturating_sub(guard));
        let held = row_at(segment.start)..row_at(segment.end);
        let played = rows.get(held.start.round() as usize..(held.end as usize).min(rows.len()));

        let sample_rate_hz = noise.sample_rate_hz();
        let (timbres, lost) = Timbres::new(
            &excerpt.note,
            partials,
            Contour::measure(noise, None).spectrum,
        );
        Self {
            movement: Movement::new(&rows, steady, held, row_rate_hz, followed.len())
                .filter(|_| !followed.is_empty()),
            played: played
                .filter(|rows| rows.len() > 3 * guard)
                .unwrap_or_default()
                .to_vec(),
            frames_per_row,
            timbres,
            lost: Tones::new(lost, sample_rate_hz, Phases::Measured),
            octaves: RATIOS.map(|ratio| Octave::new(partials, &followed, ratio, sample_rate_hz)),
            followed,
        }
    }

    /// What sounds besides the segment's own partials: the two octaves, and the lost partials.
    pub fn tones(&self) -> [&Tones; 3] {
        [&self.octaves[0].tones, &self.octaves[1].tones, &self.lost]
    }

    pub fn tones_mut(&mut self) -> [&mut Tones; 3] {
        let [up, down] = &mut self.octaves;
        [&mut up.tones, &mut down.tones, &mut self.lost]
    }

    /// How many rows into the segment its `frame` lies.
    pub fn row_of(&self, frame: f32) -> f32 {
        frame / self.frames_per_row
    }

    /// How the partials stood at a `frame` of the segment.
    pub fn played_at(&self, frame: f32) -> Option<&Row> {
        self.played.get(self.row_of(frame).round() as usize)
    }
}
