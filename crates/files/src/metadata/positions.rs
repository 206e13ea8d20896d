//! Loops, markers and timecode: what counts frames from the start of the sound.

use std::ops::Range;

use super::tags::text;
use super::{Metadata, chunk, list_items, word, words};

/// In `smpl`: the period in nanoseconds, the root key and its fraction, and the count of loops.
const PERIOD: usize = 8;
const ROOT: usize = 12;
const LOOP_COUNT: usize = 28;
const FIRST_LOOP: usize = 36;
/// A loop in `smpl` and a point in `cue ` are each six words.
const RECORD_BYTES: usize = 24;
/// In a loop: its first and its last frame.
const LOOP_START: usize = 8;
const LOOP_LAST: usize = 12;
/// In a cue point: its place in a playlist, and in the samples.
const CUE_POSITION: usize = 4;
const CUE_FRAME: usize = 20;
/// In `bext`: frames since midnight, in 64 bits.
const TIME_REFERENCE: usize = 338;
/// AIFF numbers its markers in 16 bits.
const MOST_MARKERS: usize = 10_000;
const FRACTIONS_PER_KEY: f64 = (1_u64 << 32) as f64;

/// The body of `smpl`, with one forward loop or none. `frames` is not empty.
fn sampler_chunk(root_key: f32, frames: Option<Range<u32>>, sample_rate_hz: u32) -> Vec<u8> {
    let period_ns = 1_000_000_000 / sample_rate_hz.max(1);
    let fraction = (f64::from(root_key.fract()) * FRACTIONS_PER_KEY) as u32;
    let (key, loop_count) = (root_key as u32, frames.is_some().into());
    let mut body = words(&[0, 0, period_ns, key, fraction, 0, 0, loop_count, 0]);
    if let Some(frames) = frames {
        body.extend(words(&[0, 0, frames.start, frames.end - 1, 0, 0]));
    }
    body
}

impl Metadata {
    /// The root that `smpl` or `inst` states.
    pub(crate) fn stated_root(&self) -> Option<f32> {
        let of_sampler = self.chunk(b"smpl").and_then(|body| {
            let fraction = f64::from(word(body, ROOT + 4)?) / FRACTIONS_PER_KEY;
            Some(word(body, ROOT)? as f32 + fraction as f32)
        });
        of_sampler.or_else(|| Some(root_of_instrument(self.chunk(b"inst")?.first_chunk()?)))
    }

    /// The first loop.
    pub(crate) fn sustain_loop(&self) -> Option<Range<u32>> {
        let body = self.chunk(b"smpl")?;
        word(body, LOOP_COUNT).filter(|&count| count > 0)?;
        let [start, last] = [LOOP_START, LOOP_LAST].map(|field| word(body, FIRST_LOOP + field));
        Some(start?..last?.checked_add(1)?).filter(|frames| !frames.is_empty())
    }

    /// Replaces the loops with one or none, and states the root.
    pub(crate) fn set_sampler(&mut self, frames: Option<Range<u32>>) {
        let frames = frames.filter(|frames| !frames.is_empty());
        let body = sampler_chunk(self.root_or_middle_c(), frames, self.sample_rate_hz);
        self.chunks.retain(|(id, _)| id != b"smpl");
        self.chunks.push((*b"smpl", body));
    }

    /// Takes the seven bytes with which AIFF's `INST` and WAV's `inst` both can say the root, the
    /// tuning, the gain, and the ranges of keys and velocities. These are in WAV's order.
    pub(crate) fn set_instrument(&mut self, fields: [u8; 7]) {
        self.root_key = Some(root_of_instrument(&[fields[0], fields[1]]));
        self.chunks.push((*b"inst", fields.into()));
    }

    /// The frame and the name of each cue point.
    pub(crate) fn markers(&self) -> Vec<(u32, String)> {
        let labels = self.list(b"adtl").unwrap_or_default();
        let labels = list_items(labels).filter_map(|(id, body)| {
            let (point, name) = labels[body].split_first_chunk::<4>()?;
            (&id == b"labl").then_some((*point, name))
        });
        let names: std::collections::HashMap<_, _> = labels.collect();
        let points = self.chunk(b"cue ").and_then(|body| body.get(4..));
        let marker = |point: &[u8]| {
            let name = names.get(point.first_chunk::<4>()?).copied();
            Some((word(point, CUE_FRAME)?, text(name.unwrap_or_default())))
        };
        let points = points.unwrap_or_default().chunks_exact(RECORD_BYTES);
        points.filter_map(marker).take(MOST_MARKERS).collect()
    }

    /// Notes the markers of a container other than WAV.
    pub(crate) fn set_markers(&mut self, markers: &[(u32, String)]) {
        if markers.is_empty() {
            return;
        }
        let (mut points, mut labels) = (words(&[markers.len() as u32]), b"adtl".to_vec());
        for (id, (frame, name)) in (1_u32..).zip(markers) {
            let in_samples = u32::from_le_bytes(*b"data");
            points.extend(words(&[id, *frame, in_samples, 0, 0, *frame]));
            let label = [&id.to_le_bytes(), name.as_bytes(), b"\0"].concat();
            labels.extend(chunk(b"labl", &label));
        }
        self.chunks.extend([(*b"cue ", points), (*b"LIST", labels)]);
    }

    /// The same places in time, counted at another rate.
    pub(crate) fn at_rate(mut self, sample_rate_hz: u32) -> Self {
        let from_hz = std::mem::replace(&mut self.sample_rate_hz, sample_rate_hz);
        if from_hz == sample_rate_hz || from_hz == 0 {
            return self;
        }
        let scaled = |frames: u64| {
            (frames as f64 * f64::from(sample_rate_hz) / f64::from(from_hz)).round() as u64
        };
        // A loop names its last frame, which is one short of the length that scales.
        let rescale = |bytes: &mut [u8], offset: usize, short_by: u64| {
            if let Some(old) = word(bytes, offset) {
                let new = scaled(u64::from(old) + short_by).saturating_sub(short_by);
                bytes[offset..][..4].copy_from_slice(&(new as u32).to_le_bytes());
            }
        };
        // These count frames in text, or in fields that differ between their writers.
        (self.chunks).retain(|(id, _)| !matches!(id, b"iXML" | b"_PMX" | b"cart" | b"plst"));
        for (id, body) in &mut self.chunks {
            match &*id {
                b"smpl" if body.len() >= FIRST_LOOP => {
                    let count = word(body, LOOP_COUNT).unwrap_or(0) as usize;
                    let period_ns = 1_000_000_000 / sample_rate_hz.max(1);
                    body[PERIOD..][..4].copy_from_slice(&period_ns.to_le_bytes());
                    for record in body[FIRST_LOOP..].chunks_mut(RECORD_BYTES).take(count) {
                        rescale(record, LOOP_START, 0);
                        rescale(record, LOOP_LAST, 1);
                    }
                }
                b"cue " if body.len() >= 4 => {
                    for record in body[4..].chunks_mut(RECORD_BYTES) {
                        rescale(record, CUE_POSITION, 0);
                        rescale(record, CUE_FRAME, 0);
                    }
                }
                b"LIST" if body.starts_with(b"adtl") => {
                    let regions = list_items(&body[4..]).filter(|(id, _)| id == b"ltxt");
                    for (_, region) in regions.collect::<Vec<_>>() {
                        rescale(&mut body[4..][region], 4, 0);
                    }
                }
                b"bext" => {
                    let field = body.get_mut(TIME_REFERENCE..);
                    if let Some(field) = field.and_then(<[u8]>::first_chunk_mut) {
                        *field = scaled(u64::from_le_bytes(*field)).to_le_bytes();
                    }
                }
                _ => {}
            }
        }
        self
    }
}

/// The tuning is the correction to play it with, so a sharp recording has a negative one.
fn root_of_instrument(&[key, tuning_cents]: &[u8; 2]) -> f32 {
    f32::from(key) - f32::from(tuning_cents as i8) / 100.0
}
