//! Picks the vector instructions that a kernel runs with.

#[cfg(target_arch = "x86_64")]
use pulp::x86::{V3, V4};
use pulp::{Simd, WithSimd};

/// Runs a kernel that is laid out for at most eight lanes: with AVX2, NEON or neither.
#[inline(always)]
pub fn run<K: WithSimd>(kernel: K) -> K::Output {
    #[cfg(target_arch = "x86_64")]
    match V3::try_new() {
        Some(simd) => Simd::vectorize(simd, kernel),
        None => Simd::vectorize(pulp::Scalar::new(), kernel),
    }
    #[cfg(not(target_arch = "x86_64"))]
    pulp::Arch::new().dispatch(kernel)
}

/// The same for plain loops, in a closure marked `#[inline(always)]`. Without the bound, the closure
/// would be called through a shim that is not inlined, and so be compiled for the oldest processors.
#[inline(always)]
pub fn run_loops<T>(loops: impl FnOnce() -> T) -> T {
    run(loops)
}

/// As [`run`], but with AVX-512 where that is fast. The kernel must give the same samples as it does
/// with AVX2, so that a bounce does not change with the processor.
#[inline(always)]
pub fn run_wide<K: WithSimd>(kernel: K) -> K::Output {
    // The first processors with AVX-512 slow their whole core down for it. They lack VBMI2.
    #[cfg(target_arch = "x86_64")]
    if let Some(simd) = V4::try_new().filter(|_| is_x86_feature_detected!("avx512vbmi2")) {
        return Simd::vectorize(simd, kernel);
    }
    run(kernel)
}

/// How many samples one instruction of [`sum_taps`](crate::taps::sum_taps) handles here; 1 means no
/// vector unit was found.
pub fn vector_lanes() -> usize {
    struct Lanes;
    impl WithSimd for Lanes {
        type Output = usize;
        fn with_simd<S: Simd>(self, _: S) -> usize {
            S::F32_LANES
        }
    }
    run_wide(Lanes)
}
