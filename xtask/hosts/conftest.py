"""Bundles and recordings for the tests in other people's hosts."""

import os
from pathlib import Path

import pytest

pytest.register_assert_rewrite("sound")

# With DISPLAY unset, the Python hosts try display 0, and exit if that server goes away.
os.environ["DISPLAY"] = "none"


@pytest.fixture(scope="session")
def bundles() -> Path:
    """The folder of bundles: $VELVET_BUNDLES, or where `cargo xtask bundle` puts them."""
    target = Path(os.environ.get("CARGO_TARGET_DIR", Path(__file__).parents[2] / "target"))
    folder = Path(os.environ.get("VELVET_BUNDLES", target / "bundled")).resolve()
    assert (folder / "Endless.vst3").exists(), f"{folder} has no bundles: run `cargo xtask bundle`"
    return folder
