"""Paths and helpers for all tests."""

from pathlib import Path

import pytest

ROOT = Path(__file__).resolve().parent.parent
EXAMPLE_DATA = ROOT / "examples" / "data"
SHARED_DATA = ROOT.parent / "shared" / "data"


def shared(name):
    """A public data file from beside the checkout. Skips the test where that folder is absent."""
    if not SHARED_DATA.is_dir():
        pytest.skip("the public data folder is absent")
    return SHARED_DATA / name
