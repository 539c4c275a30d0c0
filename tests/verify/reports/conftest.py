import json

import pytest

from tests.helpers import example_path


@pytest.fixture
def awkward(tmp_path):
    """The market that refutes Theorem 2, with names that would be markup in one format or another."""
    names = {"a": "<b>", "b": "[red]\x1b[2J", "d": "=d|$_", "y": "</script>&", "z": "\\z%"}
    text = example_path("displaced").read_text()
    for old, new in names.items():
        text = text.replace(f'"{old}"', json.dumps(new))
    (tmp_path / "awkward.json").write_text(text)
    return tmp_path / "awkward.json"
