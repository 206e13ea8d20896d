"""One project in headless Ardour: built, saved, reopened and exported.

0 to 2 s    a hum plays into Endless's sidechain only; Freeze goes on at 1.6 s
2 to 4 s    Velvet, while Density falls tenfold
4 to 6 s    LP
6 to 8 s    IFFT
8 to 10 s   Gain falls by 24 dB, then Freeze goes off
12 s, 14 s  a drum loop through One2Many, first with Amount at 0
17 s        a snare through Velvet Room on a bus
"""

import numpy as np
import pytest
from daw import Ardour
from sound import assert_sustains, during, lag_frames, level_db, recording

HUM = recording("ambi_haunted_hum", 2)
SEGMENT = during(HUM, 1.1, 1.6)
DRUMS = recording("loop_breakbeat", 1.5)
SNARE = recording("drum_snare_hard", 0.3)


@pytest.fixture(scope="module")
def exports(bundles, tmp_path_factory):
    ardour = Ardour(tmp_path_factory.mktemp("ardour"), bundles)
    ardour.step("build")
    ardour.place(
        [("Source", 0, HUM), ("Drums", 12, DRUMS), ("Drums", 14, DRUMS), ("Snare", 17, SNARE)]
    )
    first, second = ardour.export("first", "second")
    ardour.write("Source", 0 * HUM)
    (unfed,) = ardour.export("unfed")
    return {"first": first, "second": second, "unfed": unfed}


@pytest.mark.parametrize("start_s", [2, 4, 6], ids=["Velvet", "LP", "IFFT"])
def test_the_frozen_sound_has_the_level_and_colour_of_the_sidechain(exports, start_s):
    assert_sustains(during(exports["first"], start_s, start_s + 2), SEGMENT)


def test_nothing_sounds_before_the_freeze_or_after_the_release(exports):
    assert level_db(during(exports["first"], 0, 1.55)) < -120
    assert level_db(during(exports["first"], 11.8, 11.95)) < -100


def test_gain_follows_its_ramp(exports):
    starts_s = np.arange(8, 10, 0.25)
    levels_db = [level_db(during(exports["first"], start, start + 0.25)) for start in starts_s]
    assert np.polyfit(starts_s, levels_db, 1)[0] == pytest.approx(-12, abs=2.5)


def test_latency_is_compensated_to_the_sample(exports):
    # Ardour fades the edges of a region.
    dry = during(exports["first"], 12.01, 13.49)
    assert np.abs(dry - during(DRUMS, 0.01, 1.49)).max() < 1e-5


def test_the_drums_are_varied_at_their_own_level_and_time(exports):
    varied = during(exports["first"], 14, 15.5)
    assert lag_frames(varied, DRUMS) == 0
    assert abs(level_db(varied) - level_db(DRUMS)) < 2
    assert level_db(varied - DRUMS) > level_db(DRUMS) - 30


def test_the_room_rings_on_and_dies_away(exports):
    early_db, late_db = (level_db(during(exports["first"], s, s + 0.2)) for s in (17.4, 19.5))
    assert early_db > max(-70, late_db + 15)


def test_two_exports_match(exports):
    assert np.abs(exports["first"] - exports["second"]).max() < 1e-6


def test_the_capture_survives_reopening(exports):
    assert_sustains(during(exports["unfed"], 2, 8), SEGMENT)
