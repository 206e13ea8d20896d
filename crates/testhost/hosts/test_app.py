"""The standalone app, on JACK's dummy driver and on ALSA devices that lead to it."""

import os
import signal
import subprocess
import time
import wave
from contextlib import ExitStack

import numpy as np
import pytest
from desktop import STEP_S, wait_for

RATE_HZ = 44_100
SOURCE = "tone"
# Each has JACK's rate and period and no other, and only the channels that it lists.
DEVICES = f"""
pcm.speaker {{ type jack; name speaker; playback_ports.0 system:playback_1; hint.description One }}
pcm.microphone {{ type jack; name microphone; capture_ports.0 "{SOURCE}:output1"; hint.description Mic }}
pcm.desk {{
  type jack; name desk; hint.description Desk
  capture_ports {{ 0 system:capture_1; 1 system:capture_2; 2 "{SOURCE}:output1"; 3 system:capture_1 }}
}}
"""


class Studio:
    """A screen, a JACK server of our own, and a tone."""

    def __init__(self, folder, stack):
        self.folder, self.stack = folder, stack
        (folder / ".asoundrc").write_text(DEVICES)
        self.environment = os.environ | {
            "HOME": str(folder),
            "JACK_DEFAULT_SERVER": f"velvet-{os.getpid()}",
            "JACK_NO_START_SERVER": "1",
            "JACK_NO_AUDIO_RESERVATION": "1",
        }
        reader, writer = os.pipe()
        screen = ("-noreset", "-screen", "0", "1400x1000x24")
        self.start("Xvfb", "-displayfd", str(writer), *screen, pass_fds=(writer,))
        os.close(writer)
        with open(reader) as number:
            self.environment["DISPLAY"] = f":{int(number.readline())}"
        self.start("jackd", "--no-realtime", "-d", "dummy", "-r", str(RATE_HZ), "-p", "4096")
        self.port("system:playback_1")
        self.start("jack_simple_client", SOURCE)
        self.port(SOURCE)

    def start(self, *command, pass_fds=()):
        process = subprocess.Popen(command, env=self.environment, pass_fds=pass_fds)
        self.stack.callback(process.wait)
        self.stack.callback(process.terminate)
        return process

    def run(self, *command):
        return self.finish(*command).stdout

    def finish(self, *command):
        options = {"env": self.environment, "capture_output": True, "text": True}
        return subprocess.run(command, check=False, **options)

    def port(self, start):
        def look():
            return next((p for p in self.run("jack_lsp").splitlines() if p.startswith(start)), None)

        return wait_for(start, look)

    def app(self, arguments=""):
        return self.start(os.environ["VELVET_APP"], *arguments.split())

    def window(self):
        return wait_for("the window", lambda: self.run("xdotool", "search", "--name", "Velvet"))

    def hears_the_tone(self, port):
        """JACK's example client repeats every 200 frames."""
        path = self.folder / "heard.wav"
        self.run("jack_rec", "-f", str(path), "-d", "1", self.port(port))
        with wave.open(str(path)) as file:
            samples = np.frombuffer(file.readframes(RATE_HZ), "<i2") / 32_768
        strongest_hz = np.abs(np.fft.rfft(samples, RATE_HZ)).argmax()
        return samples.std() > 0.02 and abs(strongest_hz - RATE_HZ / 200) < 3


@pytest.fixture
def studio(tmp_path):
    with ExitStack() as stack:
        yield Studio(tmp_path, stack)


def test_two_run_on_jack_at_its_rate_and_end_on_ctrl_c(studio):
    first = studio.app(f"--input-device {SOURCE}")
    wait_for("the tone", lambda: studio.hears_the_tone("velvet_room:output_1"))
    studio.window()
    second = studio.app(f"--connect-jack-inputs {SOURCE}:output1")
    wait_for("the tone", lambda: studio.hears_the_tone("velvet_room-01:output_2"))
    for app in first, second:
        app.send_signal(signal.SIGINT)
        assert app.wait(60) == 0
    assert "velvet" not in studio.run("jack_lsp")


@pytest.mark.parametrize("source", ["microphone", "desk --input-channels 3"])
def test_a_card_of_any_width_rate_and_period_opens(studio, source):
    wishes = "--sample-rate 48000 --period-size 100 --input-latency 0.4"
    studio.app(f"--backend alsa --output-device speaker --input-device {source} {wishes}")
    wait_for("the tone", lambda: studio.hears_the_tone("speaker"))


def test_an_input_is_chosen_in_the_window(studio):
    studio.app()
    window = studio.window().split()[0]
    assert not studio.hears_the_tone("velvet_room:output_1")
    height = int(studio.run("xdotool", "getwindowgeometry", window).split("x")[-1])

    def choose():
        # The menu ends with the last input, and then MIDI's "None".
        for step in f"mousemove -w {window} 45 {height - 14}", "click 1", "key Up Up", "key Return":
            studio.run("xdotool", *step.split())
            time.sleep(5 * STEP_S)
        return studio.hears_the_tone("velvet_room:output_1")

    wait_for("the tone", choose)


def test_an_unknown_device_lists_the_known(studio):
    done = studio.finish(os.environ["VELVET_APP"], "--input-device", "")
    assert done.returncode == 1 and f"\n{SOURCE}" in done.stderr
