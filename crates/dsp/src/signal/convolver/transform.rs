//! A Fourier transform made for convolution, which can be stopped after any of its small steps.
//!
//! Two blocks of real samples are the real and imaginary parts of one polynomial modulo `xⁿ - i`.
//! Each level splits a modulus `x²ᵐ - t²` into `xᵐ - t` and `xᵐ + t`, until single points are left.
//! Multiplying point by point then convolves, and what wraps round lands in the real parts alone.
//!
//! The points are never sorted by frequency, and real input needs no pass of its own. That, and
//! work that can be spread over many chunks, is why this is not `realfft`.

use std::f64::consts::{FRAC_PI_2, FRAC_PI_4};
use std::ops::Range;
use std::sync::OnceLock;

use pulp::Simd;
use pulp::bytemuck::{cast_slice, cast_slice_mut};

/// One vector of real parts and one of imaginary parts.
pub(super) type Points<S> = [<S as Simd>::f32s; 2];

/// A step works on this many points at most, which fit the first-level cache several times over.
const MOST_STEP_POINTS: usize = 1_024;

/// The transform of one size.
pub(super) struct Transform {
    /// The real and imaginary parts of each `t`. Modulus 1 is the first; `k` splits into `2k` and `2k + 1`.
    twiddles: [Vec<f32>; 2],
    /// How many passes quarter the whole before its parts are small enough for one step each.
    outer_passes: usize,
}

impl Transform {
    /// For a power of two from 64 up. The first call for each size allocates.
    pub fn of(points: usize) -> &'static Self {
        static BANK: [OnceLock<Transform>; 32] = [const { OnceLock::new() }; 32];
        BANK[points.ilog2() as usize].get_or_init(|| {
            let mut angles = vec![FRAC_PI_4; points];
            for k in 2..points {
                angles[k] = angles[k / 2] / 2.0 + FRAC_PI_2 * (k % 2) as f64;
            }
            let table = |part: fn(f64) -> f64| angles.iter().map(|&a| part(a) as f32).collect();
            Self {
                twiddles: [table(f64::cos), table(f64::sin)],
                outer_passes: points.div_ceil(MOST_STEP_POINTS).ilog2().div_ceil(2) as usize,
            }
        })
    }

    /// How many equal parts a pass is done in.
    pub fn parts(&self) -> usize {
        1 << (2 * self.outer_passes)
    }

    /// How many steps make a transform.
    pub fn steps(&self) -> usize {
        (self.outer_passes + 1) * self.parts()
    }

    /// Takes some of the steps, which must come in order. A round trip multiplies by the size.
    #[inline(always)]
    pub fn run<S: Simd, const FORWARD: bool>(
        &self,
        simd: S,
        points: &mut [Points<S>],
        steps: Range<usize>,
    ) {
        let part_bits = 2 * self.outer_passes;
        let length = points.len() >> part_bits;
        for step in steps {
            let step = if FORWARD {
                step
            } else {
                self.steps() - 1 - step
            };
            let (pass, part) = (step >> part_bits, step & (self.parts() - 1));
            let (span, index) = (points.len() >> (2 * pass), part >> (part_bits - 2 * pass));
            let (points, k) = (
                &mut points[index * span..][..span],
                (1 << (2 * pass)) + index,
            );
            if pass < self.outer_passes {
                let start = (part * length - index * span) / 4;
                self.quarter::<S, FORWARD>(simd, points, k, start..start + length / 4);
            } else {
                self.whole::<S, FORWARD>(simd, points, k);
            }
        }
    }

    /// Every level below modulus `k`.
    #[inline(always)]
    fn whole<S: Simd, const FORWARD: bool>(&self, simd: S, points: &mut [Points<S>], k: usize) {
        let levels = points.len().ilog2() as usize - 2;
        if !FORWARD {
            self.finest::<S, FORWARD>(simd, points, k << levels);
        }
        if FORWARD && levels % 2 == 1 {
            self.halve::<S, FORWARD>(simd, points, k);
        }
        for pass in 0..levels / 2 {
            let level = levels % 2 + 2 * if FORWARD { pass } else { levels / 2 - 1 - pass };
            let span = points.len() >> level;
            for index in 0..1 << level {
                let points = &mut points[index * span..][..span];
                self.quarter::<S, FORWARD>(simd, points, (k << level) + index, 0..span / 4);
            }
        }
        if !FORWARD && levels % 2 == 1 {
            self.halve::<S, FORWARD>(simd, points, k);
        }
        if FORWARD {
            self.finest::<S, FORWARD>(simd, points, k << levels);
        }
    }

    /// One level of modulus `k`.
    #[inline(always)]
    fn halve<S: Simd, const FORWARD: bool>(&self, simd: S, points: &mut [Points<S>], k: usize) {
        let twiddle = self.splat(simd, k);
        let (low, high) = points.split_at_mut(points.len() / 2);
        for (low, high) in low.iter_mut().zip(high) {
            [*low, *high] = butterfly::<S, FORWARD>(simd, [*low, *high], twiddle);
        }
    }

    /// Two levels of modulus `k`, for the same `places` in each quarter.
    #[inline(always)]
    fn quarter<S: Simd, const FORWARD: bool>(
        &self,
        simd: S,
        points: &mut [Points<S>],
        k: usize,
        places: Range<usize>,
    ) {
        let (twiddles, length) = (self.family(simd, k), points.len() / 4);
        let (a, rest) = points.split_at_mut(length);
        let (b, rest) = rest.split_at_mut(length);
        let (c, d) = rest.split_at_mut(length);
        let low = a[places.clone()].iter_mut().zip(&mut b[places.clone()]);
        let high = c[places.clone()].iter_mut().zip(&mut d[places]);
        for ((a, b), (c, d)) in low.zip(high) {
            [*a, *b, *c, *d] = two_levels::<S, FORWARD>(simd, [*a, *b, *c, *d], twiddles);
        }
    }

    /// Every level of the moduli from `first` on, which are four vectors long.
    #[inline(always)]
    fn finest<S: Simd, const FORWARD: bool>(
        &self,
        simd: S,
        points: &mut [Points<S>],
        first: usize,
    ) {
        for (k, four) in (first..).zip(points.as_chunks_mut::<4>().0) {
            let mut x = *four;
            if FORWARD {
                x = two_levels::<S, FORWARD>(simd, x, self.family(simd, k));
                x = self.within_vectors::<S, FORWARD, 8>(simd, x, k);
                x = self.within_vectors::<S, FORWARD, 4>(simd, x, k);
                x = self.within_vectors::<S, FORWARD, 2>(simd, x, k);
                x = self.within_vectors::<S, FORWARD, 1>(simd, x, k);
            } else {
                x = self.within_vectors::<S, FORWARD, 1>(simd, x, k);
                x = self.within_vectors::<S, FORWARD, 2>(simd, x, k);
                x = self.within_vectors::<S, FORWARD, 4>(simd, x, k);
                x = self.within_vectors::<S, FORWARD, 8>(simd, x, k);
                x = two_levels::<S, FORWARD>(simd, x, self.family(simd, k));
            }
            *four = x;
        }
    }

    /// The level whose partners lie `GAP` lanes apart. They are moved into two vectors, and stay there.
    #[inline(always)]
    fn within_vectors<S: Simd, const FORWARD: bool, const GAP: usize>(
        &self,
        simd: S,
        mut four: [Points<S>; 4],
        k: usize,
    ) -> [Points<S>; 4] {
        const { assert!(S::F32_LANES <= 16, "wider vectors need another level") };
        if GAP >= S::F32_LANES {
            return four;
        }
        for (half, pair) in four.as_chunks_mut::<2>().0.iter_mut().enumerate() {
            let first = (2 * k + half) * (S::F32_LANES / GAP);
            let twiddle = [
                repeated::<S, GAP>(&self.twiddles[0][first..]),
                repeated::<S, GAP>(&self.twiddles[1][first..]),
            ];
            *pair = if FORWARD {
                butterfly::<S, FORWARD>(simd, exchange::<S, GAP>(simd, *pair), twiddle)
            } else {
                exchange::<S, GAP>(simd, butterfly::<S, FORWARD>(simd, *pair, twiddle))
            };
        }
        four
    }

    #[inline(always)]
    fn splat<S: Simd>(&self, simd: S, k: usize) -> Points<S> {
        let [real, imaginary] = &self.twiddles;
        [simd.splat_f32s(real[k]), simd.splat_f32s(imaginary[k])]
    }

    /// The twiddles of a modulus and of its two halves.
    #[inline(always)]
    fn family<S: Simd>(&self, simd: S, k: usize) -> [Points<S>; 3] {
        let ([real, imaginary], own) = (self.splat(simd, 2 * k), self.splat(simd, k));
        [own, [real, imaginary], [simd.neg_f32s(imaginary), real]]
    }
}

/// `low ± twiddle × high`, or twice the inverse of that.
#[inline(always)]
fn butterfly<S: Simd, const FORWARD: bool>(
    simd: S,
    [low, mut high]: [Points<S>; 2],
    [cos, sin]: Points<S>,
) -> [Points<S>; 2] {
    if FORWARD {
        high = [
            simd.negate_mul_add_e_f32s(high[1], sin, simd.mul_f32s(high[0], cos)),
            simd.mul_add_e_f32s(high[0], sin, simd.mul_f32s(high[1], cos)),
        ];
    }
    let sum = [
        simd.add_f32s(low[0], high[0]),
        simd.add_f32s(low[1], high[1]),
    ];
    let mut rest = [
        simd.sub_f32s(low[0], high[0]),
        simd.sub_f32s(low[1], high[1]),
    ];
    if !FORWARD {
        rest = [
            simd.mul_add_e_f32s(rest[1], sin, simd.mul_f32s(rest[0], cos)),
            simd.negate_mul_add_e_f32s(rest[0], sin, simd.mul_f32s(rest[1], cos)),
        ];
    }
    [sum, rest]
}

#[inline(always)]
fn two_levels<S: Simd, const FORWARD: bool>(
    simd: S,
    [mut a, mut b, mut c, mut d]: [Points<S>; 4],
    [own, first, second]: [Points<S>; 3],
) -> [Points<S>; 4] {
    if FORWARD {
        [a, c] = butterfly::<S, FORWARD>(simd, [a, c], own);
        [b, d] = butterfly::<S, FORWARD>(simd, [b, d], own);
    }
    [a, b] = butterfly::<S, FORWARD>(simd, [a, b], first);
    [c, d] = butterfly::<S, FORWARD>(simd, [c, d], second);
    if !FORWARD {
        [a, c] = butterfly::<S, FORWARD>(simd, [a, c], own);
        [b, d] = butterfly::<S, FORWARD>(simd, [b, d], own);
    }
    [a, b, c, d]
}

/// Swaps every second run of `GAP` lanes in the first vectors with the run before it in the second.
#[inline(always)]
fn exchange<S: Simd, const GAP: usize>(
    #[cfg_attr(not(target_arch = "x86_64"), allow(unused))] simd: S,
    pair: [Points<S>; 2],
) -> [Points<S>; 2] {
    // The compiler turns the loop below into shuffles for every width but this one.
    #[cfg(target_arch = "x86_64")]
    if let Some(wide) = (&simd as &dyn std::any::Any).downcast_ref::<pulp::x86::V4>() {
        use pulp::bytemuck::cast;
        let [first, second] = pair;
        let pick = |offset: usize, part: usize| {
            let source = |lane: usize| offset + (lane & !GAP) + (lane & GAP) / GAP * S::F32_LANES;
            let lanes: [i32; 16] = std::array::from_fn(|lane| source(lane) as i32);
            let (first, second) = (cast(first[part]), cast(second[part]));
            cast((wide.avx512f)._mm512_permutex2var_ps(first, cast(lanes), second))
        };
        return [[pick(0, 0), pick(0, 1)], [pick(GAP, 0), pick(GAP, 1)]];
    }
    let mut swapped = pair;
    let (from, to): (&[f32], &mut [f32]) = (cast_slice(&pair), cast_slice_mut(&mut swapped));
    let second = 2 * S::F32_LANES;
    for lane in 0..second {
        if lane & GAP != 0 {
            (to[lane], to[second + lane - GAP]) = (from[second + lane - GAP], from[lane]);
        }
    }
    swapped
}

/// A vector of the first of `values`, each `TIMES` over.
#[inline(always)]
fn repeated<S: Simd, const TIMES: usize>(values: &[f32]) -> S::f32s {
    let values = &values[..S::F32_LANES];
    let mut vector = [S::as_simd_f32s(values).0[0]];
    for (lane, value) in cast_slice_mut::<_, f32>(&mut vector).iter_mut().enumerate() {
        *value = values[lane / TIMES];
    }
    vector[0]
}
