"""The VST3s in pedalboard, which has no separate sidechain."""

import numpy as np
import pedalboard
import pytest
from sound import RATE_HZ, assert_sustains, during, lag_frames, level_db, padded, recording


def load(bundles, bundle, name=None):
    return pedalboard.load_plugin(str(bundles / f"{bundle}.vst3"), plugin_name=name)


def test_endless_is_an_instrument(bundles):
    assert load(bundles, "Endless", "Endless").is_instrument


def test_endless_fx_passes_its_input_then_freezes_it_and_saves_it(bundles):
    hum = recording("ambi_haunted_hum", 1.6)
    segment, silence = during(hum, 1.1, 1.6), padded(0 * hum, 4)
    plugin = load(bundles, "Endless", "Endless FX")
    assert np.array_equal(plugin(hum, RATE_HZ, reset=False), hum)
    plugin.freeze = True
    assert_sustains(plugin(silence, RATE_HZ, reset=False), segment)

    reopened = load(bundles, "Endless", "Endless FX")
    reopened.raw_state = plugin.raw_state
    assert_sustains(reopened(silence, RATE_HZ, reset=False), segment)


@pytest.mark.parametrize("channels", [1, 2])
@pytest.mark.parametrize("bundle", ["One2Many", "Velvet Room"])
def test_an_effect_changes_drums_and_keeps_their_time(bundles, bundle, channels):
    drums = recording("loop_breakbeat", 1.5)[:channels]
    output = load(bundles, bundle)(drums, RATE_HZ)
    assert lag_frames(output, drums) == 0
    assert abs(level_db(output) - level_db(drums)) < 6
    assert level_db(output - drums) > level_db(drums) - 30
