//! Approximations without branches or calls, so that a loop over them becomes vector code.

use std::f32::consts::{LN_2, LOG2_E, PI, TAU};

/// Adding this leaves a small number's nearest integer in the low bits.
const ROUNDER: f32 = 12_582_912.0;

/// Within 1e-5 of `e^x` between -40 and 40, and held there beyond.
#[inline(always)]
pub fn exp(x: f32) -> f32 {
    let x = x.clamp(-40.0, 40.0);
    let shifted = x * LOG2_E + ROUNDER;
    let r = x - (shifted - ROUNDER) * LN_2;
    let series = 1.0 + r * (1.0 + r * (0.5 + r * (1.0 / 6.0 + r * (1.0 / 24.0 + r / 120.0))));
    series * f32::from_bits(shifted.to_bits().wrapping_add(127) << 23)
}

/// The cosine and the sine, within 1e-4.
#[inline(always)]
pub fn cos_sin(radians: f32) -> (f32, f32) {
    let cycles = radians * (1.0 / TAU);
    let half = PI * (cycles - ((cycles + ROUNDER) - ROUNDER));
    let h = half * half;
    let sin = half
        * (1.0 - h * (1.0 / 6.0 - h * (1.0 / 120.0 - h * (1.0 / 5_040.0 - h * (1.0 / 362_880.0)))));
    let cos = 1.0 - h * (0.5 - h * (1.0 / 24.0 - h * (1.0 / 720.0 - h * (1.0 / 40_320.0))));
    (cos * cos - sin * sin, 2.0 * sin * cos)
}

#[cfg(test)]
mod tests {
    #[test]
    fn both_match_the_standard_library() {
        for x in (-3_900..3_900).map(|step| step as f32 / 100.0) {
            let (cos, sin) = super::cos_sin(x);
            assert!((super::exp(x) / x.exp() - 1.0).abs() < 1e-5, "{x}");
            assert!(
                (cos - x.cos()).abs() < 1e-4 && (sin - x.sin()).abs() < 1e-4,
                "{x}"
            );
        }
    }
}
