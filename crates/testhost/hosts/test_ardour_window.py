"""The editors in Ardour's own window, worked with the mouse and the keyboard while noise plays."""

import base64
import json
from xml.etree import ElementTree

import pytest
from daw import Ardour
from desktop import opened, show_editor, wait_for

# Places at 100 %: the header's middle, the Zoom button from the right edge, and Endless's Freeze.
HEADER_Y, ZOOM_FROM_RIGHT = 23, 48
FREEZE = (90, 130)
# An empty slot takes a few bytes, and a second of noise far more than this.
CAPTURE_BYTES = 100_000


def project(bundles, folder, name, *freeze_s):
    ardour = Ardour(folder, bundles)
    ardour.step("noise", name, *freeze_s)
    return ardour


def stored(ardour):
    """The plugin's state in the saved project."""
    chunk = base64.b64decode(ElementTree.parse(ardour.file).find(".//vst3/chunk").text)
    text = chunk[chunk.index(b'{"version"') :].decode(errors="replace")
    return json.JSONDecoder().raw_decode(text)[0]


def has_capture(ardour):
    return len(json.dumps(stored(ardour)["fields"])) > CAPTURE_BYTES


@pytest.mark.parametrize("name", ["Endless", "Endless FX", "One2Many", "Velvet Room"])
def test_an_editor_zooms_freezes_rests_and_comes_back(bundles, tmp_path, name):
    ardour = project(bundles, tmp_path, name)
    show_editor(ardour, name)
    with opened(ardour) as desktop:
        frame = desktop.window("by Velvet")
        editor = desktop.editor(frame, name)
        wait_for("drawing", desktop.is_drawing)
        first = desktop.shape(editor)
        margin = desktop.shape(frame).height - first.height

        def wait_for_zoom(percent):
            width, height = ((side * percent + 50) // 100 for side in first[2:])
            wanted = [(width, height), (width, height + margin)]
            windows = editor, frame
            wait_for(f"{percent} %", lambda: [desktop.shape(w)[2:] for w in windows] == wanted)

        if name.startswith("Endless"):
            desktop.click(editor, *FREEZE)
            wait_for("the star", desktop.is_changed)
        for now, keys, percent in [(100, ["Down"], 125), (125, ["Up", "Up"], 90)]:
            place = (first.width - ZOOM_FROM_RIGHT, HEADER_Y)
            desktop.click(editor, *(along * now // 100 for along in place))
            # Keys that come before the menu has been drawn go to the host.
            for _ in range(3):
                wait_for("a frame", desktop.is_drawing)
            desktop.act(*(f"key {key}" for key in [*keys, "Return"]))
            wait_for_zoom(percent)

        desktop.act(f"windowminimize {frame}")
        wait_for("drawing to pause", lambda: not desktop.is_drawing())
        desktop.act(f"windowactivate {frame}")
        wait_for("drawing to resume", desktop.is_drawing)
        desktop.run(f"wmctrl -i -c {frame}")
        wait_for("drawing to stop", lambda: not desktop.is_drawing())
        desktop.save()

    state = stored(ardour)
    if name.startswith("Endless"):
        assert state["params"]["freeze"] == {"bool": True} and has_capture(ardour)
    show_editor(ardour, name)
    with opened(ardour) as desktop:
        frame = desktop.window("by Velvet")
        editor = desktop.editor(frame, name)
        wait_for_zoom(90)
        wait_for("drawing", desktop.is_drawing)
        desktop.save()
    assert stored(ardour)["fields"] == state["fields"]
