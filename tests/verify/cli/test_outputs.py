import sys

import pytest

from verify.cli.outputs import showing_progress


@pytest.mark.parametrize("text", ["[/data/run]", "[bold]x[/bold]", ":smile:"])
def test_what_is_printed_under_the_progress_bar_stays_text(monkeypatch, capsys, text):
    monkeypatch.setenv("TERM", "xterm")
    monkeypatch.setattr(sys.stderr, "isatty", lambda: True)
    with showing_progress():
        assert type(sys.stdout).__name__ == "FileProxy"
        print(text, end="", flush=True)
    assert text in capsys.readouterr().err
