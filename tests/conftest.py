"""Fixtures for tests that read the data kept beside the checkout."""

import json
from pathlib import Path

import pytest


@pytest.fixture(scope="session")
def shared_data():
    folder = Path(__file__).resolve().parents[2] / "shared" / "data"
    if not folder.is_dir():
        pytest.skip("the reference data is not in ../shared/data")
    return folder


@pytest.fixture(scope="session")
def optima(shared_data):
    """The instances with proven optima, each a dict."""
    return [json.loads(line) for line in (shared_data / "optima.jsonl").read_text().splitlines()]
