"""A song of four chords in headless Ardour, with Capture and Sync over a looped range.

Each chord lasts for a bar of 2 s, and is played into Endless's sidechain for the first half of it.
Capture and Slot move 0.4 s before each bar. So the first chord is captured only where the loop wraps.
"""

import numpy as np
import pytest
from daw import Ardour
from scipy import signal
from sound import RATE_HZ, during, level_db, padded, recording

STEPS = (0, 5, -3, 7)
GUITAR = recording("guit_e_fifths", 2.5)[:, round(0.5 * RATE_HZ) :]
CHORDS = [
    during(signal.resample_poly(GUITAR, 1000, round(1000 * 2 ** (step / 12)), axis=1), 0, 1)
    * np.linspace(25, 0, RATE_HZ).clip(0, 1)
    for step in STEPS
]


@pytest.fixture(scope="module")
def exports(bundles, tmp_path_factory):
    ardour = Ardour(tmp_path_factory.mktemp("song"), bundles)
    song = np.concatenate([padded(chord, 2) for chord in CHORDS], axis=1).astype(np.float32)
    ardour.step("song")
    ardour.place([("Source", 0, song)])
    ardour.set_loop(8)
    ardour.step("rehearse")
    rehearsed = ardour.file.read_bytes()
    made = {"playing": ardour.export("first", "second")}
    ardour.file.write_bytes(rehearsed)
    ardour.step("lock")
    ardour.write("Source", 0 * song)
    made["locked"] = ardour.export("third", "fourth")
    return made


def chord_in(audio):
    """Which chord's spectrum is the most like the audio's."""

    def shape(audio):
        magnitudes = np.sqrt(signal.welch(audio[0], RATE_HZ, nperseg=8192)[1])
        return magnitudes / np.linalg.norm(magnitudes)

    assert level_db(audio) > -50
    return int(np.argmax([shape(audio) @ shape(chord) for chord in CHORDS]))


@pytest.mark.parametrize("kind", ["playing", "locked"])
def test_two_exports_null(exports, kind):
    first, second = exports[kind]
    assert level_db(first) > -50
    assert np.abs(first - second).max() < 1e-6


def test_each_chord_is_held_from_its_bar_line_to_the_next(exports):
    played = exports["playing"][0]
    for bar in (1, 2, 3):
        assert chord_in(during(played, 2 * bar + 0.2, 2 * bar + 0.5)) == bar
        assert chord_in(during(played, 2 * bar + 1.65, 2 * bar + 2)) == bar


def test_the_loop_left_each_chord_in_its_own_slot(exports):
    locked = exports["locked"][0]
    assert [chord_in(during(locked, 2 * bar + 1, 2 * bar + 2)) for bar in range(4)] == [0, 1, 2, 3]
