//! A response, transformed partition by partition.

use pulp::bytemuck::cast_slice_mut;
use pulp::{Simd, WithSimd};

use super::layout::Stage;
use super::transform::{Points, Transform};
use super::{Layout, Memory};
use crate::signal::vector;

/// The spectrum of each partition of one response. Any number of convolutions can share it.
#[derive(Clone, Debug)]
pub(crate) struct Spectra {
    layout: Layout,
    /// Two values for each frame of the partitions.
    pub(super) values: Memory,
    done_frames: usize,
}

impl Spectra {
    /// The part of `response` that `layout` covers; past its end there is silence.
    pub fn new(layout: Layout, response: &[f32]) -> Self {
        let mut spectra = Self::reserved(layout.frames().len(), 0);
        spectra.begin(layout);
        spectra.advance(response, usize::MAX);
        spectra
    }

    /// Room for a layout that covers `frames`, of which `resident_frames` are mapped in advance.
    pub fn reserved(frames: usize, resident_frames: usize) -> Self {
        Self {
            layout: Layout::default(),
            values: Memory::new(2 * frames, 2 * resident_frames),
            done_frames: 0,
        }
    }

    /// Starts afresh, with nothing done.
    pub fn begin(&mut self, layout: Layout) {
        (self.layout, self.done_frames) = (layout, 0);
    }

    /// Transforms further partitions of `response`, until they add up to `frames`.
    pub fn advance(&mut self, response: &[f32], frames: usize) {
        let layout = self.layout;
        let done = layout.frames().start + self.done_frames;
        let due = done..done.saturating_add(frames);
        for partition in layout.partitions().filter(|part| due.contains(&part.start)) {
            vector::run_wide(Analyse {
                samples: response
                    .get(partition.start - layout.lead_frames()..)
                    .unwrap_or_default(),
                spectrum: &mut self.values[2 * self.done_frames..][..2 * partition.len()],
            });
            self.done_frames += partition.len();
        }
    }

    /// Whether every partition is done.
    pub fn is_complete(&self) -> bool {
        self.done_frames == self.layout.frames().len()
    }

    /// The same for as long as these spectra live, and for no others meanwhile.
    pub fn identity(&self) -> usize {
        self.values.as_ptr().addr()
    }

    pub fn layout(&self) -> &Layout {
        &self.layout
    }

    /// The spectra of one stage's partitions.
    #[inline(always)]
    pub(super) fn of(&self, stage: &Stage) -> &[f32] {
        &self.values[2 * (stage.start() - self.layout.stages()[0].start())..]
            [..2 * stage.count * stage.block]
    }
}

/// Fills `spectrum` from as many `samples` as it has points.
pub(super) struct Analyse<'a> {
    pub samples: &'a [f32],
    pub spectrum: &'a mut [f32],
}

impl WithSimd for Analyse<'_> {
    type Output = ();

    #[inline(always)]
    fn with_simd<S: Simd>(self, simd: S) {
        let block = self.spectrum.len() / 2;
        self.spectrum.fill(0.0);
        let points: &mut [Points<S>] = cast_slice_mut(self.spectrum);
        let scale = simd.splat_f32s(1.0 / block as f32);
        let (vectors, rest) = S::as_simd_f32s(self.samples);
        for (point, &vector) in points.iter_mut().zip(vectors) {
            point[0] = simd.mul_f32s(scale, vector);
        }
        if let Some(point) = points.get_mut(vectors.len()) {
            point[0] = simd.mul_f32s(scale, simd.partial_load_f32s(rest));
        }
        let transform = Transform::of(block);
        transform.run::<S, true>(simd, points, 0..transform.steps());
    }
}
