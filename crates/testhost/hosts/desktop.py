"""Ardour's own window, on a virtual screen with a window manager."""

import os
import subprocess
import time
from collections.abc import Callable, Iterator
from contextlib import ExitStack, contextmanager
from pathlib import Path
from typing import NamedTuple, TypeVar
from xml.etree import ElementTree

from daw import Ardour
from sound import RATE_HZ

T = TypeVar("T")

# How long anything may take, on a busy machine that draws in software.
PATIENCE_S = 180
# Between the steps of a click, so that the editor sees them in different frames.
STEP_S = 0.4
CONFIGURATION = f"""<Ardour><Config><Option name="hide-dummy-backend" value="0"/></Config>
<Extra><AudioMIDISetup><EngineStates><State backend="None (Dummy)" driver="Normal Speed"
device="Silence" input-device="" output-device="" sample-rate="{RATE_HZ}" buffer-size="4096"
n-periods="0" input-latency="0" output-latency="0" input-channels="0" output-channels="0"
active="1" use-buffered-io="0" midi-option="No MIDI I/O" lru="1"/></EngineStates></AudioMIDISetup>
</Extra></Ardour>"""


class Shape(NamedTuple):
    """A window's place on the screen, in pixels."""

    left: int
    top: int
    width: int
    height: int


def wait_for(what: str, look: Callable[[], T | None]) -> T:
    """The first answer of `look` that is true."""
    deadline = time.monotonic() + PATIENCE_S
    while not (found := look()):
        assert time.monotonic() < deadline, f"waited in vain for {what}"
        time.sleep(STEP_S)
    return found


class Desktop:
    """The screen of a running Ardour."""

    def __init__(self, ardour: Ardour, process: subprocess.Popen[bytes]) -> None:
        self.ardour, self.process = ardour, process

    def run(self, line: str) -> str:
        return self.ardour.run(*line.split())

    def act(self, *commands: str) -> None:
        for command in commands:
            self.run(f"xdotool {command}")
            time.sleep(STEP_S)

    def click(self, window: str, x: int, y: int) -> None:
        shape = self.shape(window)
        self.act(f"mousemove {shape.left + x} {shape.top + y}", "click 1")

    def titles(self) -> dict[str, str]:
        """Of the windows that are shown, by their IDs."""
        assert self.process.poll() is None, "Ardour has ended"
        # wmctrl fails if a window closes while it reads the list.
        lines = self.ardour.run("sh", "-c", "wmctrl -l 2>/dev/null || true").splitlines()
        return {line.split()[0]: " ".join(line.split()[3:]) for line in lines}

    def window(self, part: str) -> str:
        """Waits for a window with `part` in its title."""
        return wait_for(
            part, lambda: next((w for w, t in self.titles().items() if part in t), None)
        )

    def is_changed(self) -> bool:
        return self.titles()[self.window("session - Ardour")].startswith("*")

    def press(self, *keys: str) -> None:
        """Presses keys in the main window."""
        self.act(f"windowactivate --sync {self.window('session - Ardour')}")
        self.act(*(f"key {key}" for key in keys))

    def save(self) -> None:
        before = self.ardour.file.stat().st_mtime_ns
        self.press("ctrl+s")
        wait_for("the file", lambda: self.ardour.file.stat().st_mtime_ns != before)
        wait_for("the star to go", lambda: not self.is_changed())

    def editor(self, frame: str, name: str) -> str:
        """The plugin's own window inside the host's."""

        def look() -> str | None:
            lines = self.run(f"xwininfo -tree -id {frame}").splitlines()
            return next((line.split()[0] for line in lines if f' "{name}": ' in line), None)

        return wait_for("the editor", look)

    def shape(self, window: str) -> Shape:
        lines = self.run(f"xwininfo -id {window}").splitlines()
        facts = dict(line.strip().split(": ", 1) for line in lines if ": " in line)
        names = ["Absolute upper-left X", "Absolute upper-left Y", "Width", "Height"]
        return Shape(*(int(facts[name]) for name in names))

    def is_drawing(self) -> bool:
        """Whether the software renderer's threads do anything in the next second."""

        def time_ns() -> int:
            threads = Path(f"/proc/{self.process.pid}/task").glob("*")
            drawing = (t for t in threads if (t / "comm").read_text().startswith("llvmpipe"))
            return sum(int((thread / "schedstat").read_text().split()[0]) for thread in drawing)

        before = time_ns()
        time.sleep(1)
        return time_ns() > before


def show_editor(ardour: Ardour, name: str) -> None:
    """Has the project open with this plugin's window shown."""
    tree = ElementTree.parse(ardour.file)
    session = tree.getroot()
    for extra in session.findall("Extra"):
        session.remove(extra)
    windows = ElementTree.SubElement(ElementTree.SubElement(session, "Extra"), "UI")
    for route in session.iter("Route"):
        for plugin in route.iterfind(f"Processor[@name='{name}']"):
            place = {"visible": "1", "x-off": "40", "y-off": "40", "x-size": "-1", "y-size": "-1"}
            key = f"P-{route.get('id')}-{plugin.get('id')}"
            ElementTree.SubElement(windows, "Window", place | {"name": key, "custom-ui": "1"})
    tree.write(ardour.file)


@contextmanager
def opened(ardour: Ardour) -> Iterator[Desktop]:
    """Opens the project on a new screen. At the end Ardour is stopped without saving."""
    settings = ardour.folder / ".config/ardour7"
    (settings / ".a7").touch()
    (settings / "config").write_text(CONFIGURATION)
    (settings / "instant.xml").write_text("<instant><no-memory-warning/></instant>")
    with ExitStack() as stack:
        log = stack.enter_context((ardour.folder / "desktop.log").open("a"))

        def start(*command: str | Path, pass_fds: tuple[int, ...] = ()) -> subprocess.Popen[bytes]:
            process = subprocess.Popen(
                command, env=ardour.environment, stdout=log, stderr=log, pass_fds=pass_fds
            )
            stack.callback(process.wait)
            stack.callback(process.terminate if pass_fds else process.kill)
            return process

        reader, writer = os.pipe()
        # A server that resets when its last client leaves turns the next one away meanwhile.
        screen = ("-noreset", "-screen", "0", "1920x1200x24")
        start("Xvfb", "-displayfd", str(writer), *screen, pass_fds=(writer,))
        os.close(writer)
        with open(reader) as number:
            ardour.environment["DISPLAY"] = f":{int(number.readline())}"
        ardour.environment |= {"ARDOUR_TRY_AUTOSTART_ENGINE": "1", "LP_NUM_THREADS": "2"}
        start("openbox")
        wait_for("openbox", lambda: "Openbox" in ardour.run("sh", "-c", "wmctrl -m || true"))
        desktop = Desktop(ardour, start("ardour", "--no-splash", "-n", ardour.file))
        desktop.window("session - Ardour")
        yield desktop
