"""The VST3s in DawDreamer, which loads the first plugin of each bundle."""

import dawdreamer
import numpy as np
import pytest
from sound import RATE_HZ, assert_sustains, during, lag_frames, level_db, padded, recording

BLOCK_FRAMES = 256
INPUT_S, FREEZE_S, SEGMENT_S, TOTAL_S = 2.0, 1.6, 0.5, 6.0


class Rig:
    """A recording that plays into every input of one plugin."""

    def __init__(self, bundle):
        self.engine = dawdreamer.RenderEngine(RATE_HZ, BLOCK_FRAMES)
        self.plugin = self.engine.make_plugin_processor("plugin", str(bundle))

    def index(self, name):
        indices = range(self.plugin.get_plugin_parameter_size())
        return next(index for index in indices if self.plugin.get_parameter_name(index) == name)

    def choose(self, name, text):
        index = self.index(name)
        for value in np.linspace(0, 1, 25):
            self.plugin.set_parameter(index, value)
            if self.plugin.get_parameter_text(index) == text:
                return
        raise AssertionError(f"{name} has no {text}")

    def render(self, audio, seconds):
        inputs = np.tile(padded(audio, seconds), (self.plugin.get_num_input_channels() // 2, 1))
        source = self.engine.make_playback_processor("source", inputs)
        self.engine.load_graph([(source, []), (self.plugin, ["source"])])
        self.engine.render(seconds)
        return self.engine.get_audio()


@pytest.mark.parametrize("method", ["Velvet", "LP", "IFFT"])
def test_a_frozen_sidechain_carries_on_and_is_saved(bundles, tmp_path, method):
    hum = recording("ambi_haunted_hum", INPUT_S)
    segment = during(hum, FREEZE_S - SEGMENT_S, FREEZE_S)
    rig = Rig(bundles / "Endless.vst3")
    rig.choose("Method", method)
    frozen = np.arange(TOTAL_S * RATE_HZ) >= FREEZE_S * RATE_HZ
    rig.plugin.set_automation(rig.index("Freeze"), frozen.astype(np.float32))

    output = rig.render(hum, TOTAL_S)
    assert not during(output, 0, FREEZE_S - 0.01).any()
    assert_sustains(during(output, INPUT_S, TOTAL_S), segment)

    rig.plugin.save_state(str(tmp_path / "state"))
    reopened = Rig(bundles / "Endless.vst3")
    reopened.plugin.load_state(str(tmp_path / "state"))
    assert_sustains(during(reopened.render(0 * hum, TOTAL_S), 1, TOTAL_S), segment)


def test_midi_notes_play_the_capture(bundles):
    rig = Rig(bundles / "Endless.vst3")
    rig.choose("Play", "Keys")
    frozen = np.arange(TOTAL_S * RATE_HZ) >= FREEZE_S * RATE_HZ
    rig.plugin.set_automation(rig.index("Freeze"), frozen.astype(np.float32))
    rig.plugin.add_midi_note(60, 127, 3.0, 1.0)
    output = rig.render(recording("ambi_haunted_hum", INPUT_S), TOTAL_S)
    assert not during(output, 0, 2.99).any()
    assert level_db(during(output, 3.1, 4)) > max(-50, level_db(during(output, 5.8, 6)) + 30)


def test_one2many_varies_drums_after_its_reported_latency(bundles):
    drums = recording("loop_breakbeat", 1.5)
    rig = Rig(bundles / "One2Many.vst3")
    output = rig.render(drums, 1.5)
    latency = rig.plugin.get_latency_samples()
    assert lag_frames(output, drums) == latency > 0
    assert level_db(output[:, latency:] - drums[:, :-latency]) > level_db(drums) - 30


def test_the_room_rings_on(bundles):
    output = Rig(bundles / "Velvet Room.vst3").render(recording("drum_snare_hard", 0.3), 2)
    assert level_db(during(output, 0.4, 0.6)) > max(-70, level_db(during(output, 1.8, 2)) + 10)
