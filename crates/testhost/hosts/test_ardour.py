"""One project in headless Ardour: built, saved, reopened and exported.

0 to 2 s    a hum plays into Endless's sidechain only; Freeze goes on at 1.6 s
2 to 4 s    Velvet, while Density falls tenfold
4 to 6 s    LP
6 to 8 s    IFFT
8 to 10 s   Gain falls by 24 dB, then Freeze goes off
12 s, 14 s  a drum loop through One2Many, first with Amount at 0
17 s        a snare through Velvet Room on a bus
"""

import os
import subprocess
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

import numpy as np
import pytest
import soundfile
from sound import RATE_HZ, assert_sustains, during, lag_frames, level_db, recording

LIBRARIES = Path("/usr/lib/ardour7")
# With its AVX-512 routines, Ardour 7.3 corrupts its heap in an export, even with no plugin loaded.
SSE_ONLY = "15"
# Ardour comes with a format for unprocessed 32-bit float, but with no preset that uses it.
FLOAT_WAV_PRESET = """<ExportPreset id="5e1be701-0000-4000-8000-000000000001" name="Float">
<ExportFormat id="20b4ab09-6452-4cb3-bd66-b921cdbd2942"/></ExportPreset>"""

HUM = recording("ambi_haunted_hum", 2)
SEGMENT = during(HUM, 1.1, 1.6)
DRUMS = recording("loop_breakbeat", 1.5)
SNARE = recording("drum_snare_hard", 0.3)


class Ardour:
    """Ardour with a home of its own. Each step is a new process."""

    def __init__(self, folder, bundles):
        self.folder = folder
        self.file = folder / "session/session.ardour"
        self.environment = {
            "PATH": os.environ["PATH"],
            "HOME": str(folder),
            "VST3_PATH": str(bundles),
            "LD_LIBRARY_PATH": str(LIBRARIES),
            "ARDOUR_FPU_FLAGS": SSE_ONLY,
        }
        presets = folder / ".config/ardour7/export"
        presets.mkdir(parents=True)
        (presets / "Float.preset").write_text(FLOAT_WAV_PRESET)
        for bundle in bundles.glob("*.vst3"):
            self.run(LIBRARIES / "ardour-vst3-scanner", "-f", bundle)

    def run(self, *command):
        done = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=300, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    def step(self, name, *arguments):
        script = Path(__file__).with_name("ardour.lua")
        printed = self.run("ardour7-lua", script, name, self.folder, *arguments)
        assert "finished" in printed, printed

    def export(self, *names):
        self.step("export", *names)
        files = [next(self.folder.glob(f"*{name}*.wav")) for name in names]
        return [soundfile.read(file, dtype="float32")[0].T for file in files]

    def place(self, regions):
        """Puts (track, seconds, audio) on the timeline, which Ardour's Lua cannot do headless."""
        tree = ElementTree.parse(self.file)
        session = tree.getroot()
        ids = map(str, count(int(session.get("id-counter"))))
        ticks_per_s = int(session.find("TempoMap").get("superclocks-per-second"))
        for track, start_s, audio in regions:
            file = self.write(track, audio)
            region = {"name": track, "type": "audio", "id": next(ids), "channels": "2"}
            length = audio.shape[1] * ticks_per_s // RATE_HZ
            region |= {"start": "a0", "length": f"a{length}@a{start_s * ticks_per_s}"}
            for channel in "01":
                source = {"name": str(file), "origin": str(file), "type": "audio", "flags": ""}
                source |= {"id": next(ids), "channel": channel}
                ElementTree.SubElement(session.find("Sources"), "Source", source)
                region[f"source-{channel}"] = region[f"master-source-{channel}"] = source["id"]
            playlist = next(p for p in session.iter("Playlist") if p.get("name").startswith(track))
            ElementTree.SubElement(playlist, "Region", region)
        session.set("id-counter", next(ids))
        tree.write(self.file)

    def write(self, track, audio):
        file = self.folder / f"{track}.wav"
        soundfile.write(file, audio.T, RATE_HZ, "FLOAT")
        return file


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
