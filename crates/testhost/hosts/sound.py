"""Recordings and measures for the tests in other people's hosts. Audio is channels by frames."""

from pathlib import Path

import numpy as np
import soundfile
from numpy.typing import NDArray
from scipy import signal

Audio = NDArray[np.float32]

RATE_HZ = 48_000
# From Debian's sonic-pi-samples package.
SAMPLES = Path("/usr/share/sonic-pi/samples")


def recording(name: str, seconds: float) -> Audio:
    """The start of a recording, in stereo at RATE_HZ and 6 dB down."""
    frames, rate_hz = soundfile.read(SAMPLES / f"{name}.flac", always_2d=True)
    stereo = signal.resample_poly(frames[:, [0, -1]].T, RATE_HZ, rate_hz, axis=1)
    assert stereo.shape[1] >= seconds * RATE_HZ, f"{name} is too short"
    return np.ascontiguousarray(0.5 * during(stereo, 0, seconds), dtype=np.float32)


def padded(audio: Audio, seconds: float) -> Audio:
    """The audio, then silence until it lasts this long."""
    return np.pad(audio, [(0, 0), (0, round(seconds * RATE_HZ) - audio.shape[1])])


def during(audio: Audio, start_s: float, end_s: float) -> Audio:
    """The frames between two times."""
    return audio[:, round(start_s * RATE_HZ) : round(end_s * RATE_HZ)]


def level_db(audio: Audio) -> float:
    """The RMS level in dBFS."""
    return float(10 * np.log10(np.mean(np.square(audio, dtype=np.float64)) + 1e-30))


def colour_distance_db(audio: Audio, reference: Audio) -> float:
    """The mean level difference over the octaves within 40 dB of the reference's strongest."""

    def octaves_db(audio: Audio) -> NDArray[np.float64]:
        hz, power = signal.welch(audio, RATE_HZ, nperseg=4096)
        bands, _ = np.histogram(hz, 88 * 2.0 ** np.arange(9), weights=power.sum(axis=0))
        return np.asarray(10 * np.log10(bands + 1e-30))

    ours, theirs = octaves_db(audio), octaves_db(reference)
    return float(np.mean(np.abs(ours - theirs)[theirs > theirs.max() - 40]))


def lag_frames(audio: Audio, reference: Audio) -> int:
    """How late the audio is."""
    likeness = signal.correlate(audio[0], reference[0])
    return int(np.argmax(likeness) - (reference.shape[1] - 1))


def assert_sustains(audio: Audio, segment: Audio) -> None:
    """The audio has the level and colour of the segment."""
    assert abs(level_db(audio) - level_db(segment)) < 1.5
    assert colour_distance_db(audio, segment) < 2.0
