"""Bundles and recordings for the tests in other people's hosts."""

import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("sound")

# Keeps the Python hosts off any X server. With DISPLAY unset they would try display 0.
os.environ["DISPLAY"] = "none"


@pytest.fixture(scope="session")
def bundles() -> Path:
    """The folder of bundles: $VELVET_BUNDLES, or where `cargo xtask bundle` puts them."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[3] / "target"))
    folder = Path(os.environ.get("VELVET_BUNDLES", target / "bundled")).resolve()
    assert (folder / "Endless.vst3").exists(), f"{folder} has no bundles: run `cargo xtask bundle`"
    return folder
