"""Times SciPy on the jobs of the Endless benchmark, and prints the seconds as JSON."""

import json
import timeit
from collections.abc import Callable

import numpy as np
from scipy import fft, linalg, signal

RATE_HZ = 48_000
FRAMES = 60 * RATE_HZ
ORDER = 10_000
RUNS = 5


def best_s(work: Callable[[], object]) -> float:
    return min(timeit.repeat(work, number=1, repeat=RUNS))


def main() -> None:
    """Each job gets its inputs ready-made, and works in single precision where it can."""
    random = np.random.default_rng(1)
    segment = random.standard_normal(RATE_HZ, dtype=np.float32)
    noise = random.standard_normal(FRAMES, dtype=np.float32)
    phasors = np.exp(2j * np.pi * random.random(FRAMES // 2 + 1)).astype(np.complex64)
    exact = segment.astype(np.float64)
    lags = signal.correlate(exact, exact)[RATE_HZ - 1 :][: ORDER + 1]
    seconds = {
        "toeplitz": best_s(lambda: linalg.solve_toeplitz(lags[:-1], lags[1:])),
        "convolve": best_s(lambda: signal.oaconvolve(noise, segment)),
        "fft": best_s(lambda: fft.irfft(np.abs(fft.rfft(segment, FRAMES)) * phasors)),
    }
    print(json.dumps(seconds))


if __name__ == "__main__":
    main()
