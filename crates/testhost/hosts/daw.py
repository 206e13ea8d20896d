"""Ardour with no window, driven by ardour.lua."""

import os
import subprocess
from itertools import count
from pathlib import Path
from xml.etree import ElementTree

import soundfile
from sound import RATE_HZ, Audio

LIBRARIES = Path("/usr/lib/ardour7")
# With its AVX-512 routines, Ardour 7.3 corrupts its heap in an export, even with no plugin loaded.
SSE_ONLY = "15"
# Ardour comes with a format for unprocessed 32-bit float, but with no preset that uses it.
FLOAT_WAV_PRESET = """<ExportPreset id="5e1be701-0000-4000-8000-000000000001" name="Float">
<ExportFormat id="20b4ab09-6452-4cb3-bd66-b921cdbd2942"/></ExportPreset>"""


class Ardour:
    """Ardour with a home of its own. Each step is a new process."""

    def __init__(self, folder: Path, bundles: Path) -> None:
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

    def run(self, *command: str | Path) -> str:
        done = subprocess.run(
            command, env=self.environment, capture_output=True, text=True, timeout=300, check=False
        )
        assert done.returncode == 0, done.stdout + done.stderr
        return done.stdout + done.stderr

    def step(self, name: str, *arguments: str) -> None:
        script = Path(__file__).with_name("ardour.lua")
        printed = self.run("ardour7-lua", script, name, self.folder, *arguments)
        assert "finished" in printed, printed

    def export(self, *names: str) -> list[Audio]:
        self.step("export", *names)
        files = [next(self.folder.glob(f"*{name}*.wav")) for name in names]
        return [soundfile.read(file, dtype="float32")[0].T for file in files]

    def place(self, regions: list[tuple[str, int, Audio]]) -> None:
        """Puts (track, seconds, audio) on the timeline, which Ardour's Lua cannot do headless."""
        tree = ElementTree.parse(self.file)
        session = tree.getroot()
        ids = map(str, count(int(session.attrib["id-counter"])))
        ticks_per_s = int(next(session.iter("TempoMap")).attrib["superclocks-per-second"])
        for track, start_s, audio in regions:
            file = self.write(track, audio)
            region = {"name": track, "type": "audio", "id": next(ids), "channels": "2"}
            length = audio.shape[1] * ticks_per_s // RATE_HZ
            region |= {"start": "a0", "length": f"a{length}@a{start_s * ticks_per_s}"}
            for channel in "01":
                source = {"name": str(file), "origin": str(file), "type": "audio", "flags": ""}
                source |= {"id": next(ids), "channel": channel}
                ElementTree.SubElement(next(session.iter("Sources")), "Source", source)
                region[f"source-{channel}"] = region[f"master-source-{channel}"] = source["id"]
            playlists = session.iter("Playlist")
            playlist = next(p for p in playlists if p.attrib["name"].startswith(track))
            ElementTree.SubElement(playlist, "Region", region)
        session.set("id-counter", next(ids))
        tree.write(self.file)

    def set_loop(self, end_s: int) -> None:
        """Gives the project a loop range from its start."""
        tree = ElementTree.parse(self.file)
        session = tree.getroot()
        ticks_per_s = int(next(session.iter("TempoMap")).attrib["superclocks-per-second"])
        loop = {"id": session.attrib["id-counter"], "name": "Loop", "flags": "IsAutoLoop"}
        loop |= {"start": "a0", "end": f"a{end_s * ticks_per_s}", "locked": "0"}
        ElementTree.SubElement(next(session.iter("Locations")), "Location", loop)
        session.set("id-counter", str(int(loop["id"]) + 1))
        tree.write(self.file)

    def write(self, track: str, audio: Audio) -> Path:
        file = self.folder / f"{track}.wav"
        soundfile.write(file, audio.T, RATE_HZ, "FLOAT")
        return file
