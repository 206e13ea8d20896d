//! Plays a model. Only the constructors allocate.

pub mod allpass;
mod blend;
pub mod colour;
mod convolution;
pub mod engine;
mod feedback;
mod lowpass;
mod modelled;
mod predelay;
pub mod processor;
mod recorded;
pub mod reverb;
pub mod tail;

/// Samples under -240 dB become silence, so that no loop ever runs on denormals.
#[inline(always)]
fn flushed(chunk: &crate::Chunk) -> crate::Chunk {
    std::array::from_fn(|n| {
        if chunk[n].abs() < 1e-12 {
            0.0
        } else {
            chunk[n]
        }
    })
}
