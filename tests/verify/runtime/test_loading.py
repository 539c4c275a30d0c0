import importlib
import sys

import pytest

from lda import InputError, InputWarning
from verify.runtime.loading import load


def test_a_file_runs_once_for_each_version_however_quick_the_edit(tmp_path, capsys):
    file, found = tmp_path / "mine.py", []
    for number in (1, 1, 2):
        file.write_text(f"print('run')\nclaim = {number}")
        found.append(load("claim", str(file)))
    assert ([value for value, _ in found], capsys.readouterr().out) == ([1, 1, 2], "run\nrun\n")
    assert found[0][1] == found[1][1] != found[2][1]


def test_a_file_that_cannot_be_loaded_is_named_with_its_line(tmp_path):
    (tmp_path / "mine.py").write_text("import json\njson.loads('{')\n")
    with pytest.raises(InputError, match=r"cannot load it: JSONDecodeError: .* \(mine\.py, line 2\)$"):
        load("claim", f"{tmp_path / 'mine.py'}:few")


def test_a_version_includes_the_users_modules_that_the_file_imports_in_any_way(tmp_path):
    (tmp_path / "mine.py").write_text("import json, lda\ndef claim():\n    from late_helper import LIMIT\n")
    (tmp_path / "late_helper.py").write_text("from later_helper import LIMIT")
    versions = []
    for limit in (1, 1, 2):
        (tmp_path / "later_helper.py").write_text(f"LIMIT = {limit}")
        versions.append(load("claim", str(tmp_path / "mine.py"))[1])
    assert versions[0] == versions[1] != versions[2]


def test_the_version_of_a_module_is_the_one_that_was_imported(tmp_path, monkeypatch):
    monkeypatch.syspath_prepend(tmp_path)
    (file := tmp_path / "imported_once.py").write_text("claim = 1")
    first = load("claim", "imported_once:claim")
    file.write_text("claim = 22")
    with pytest.warns(InputWarning, match="has changed since it was imported, and the old version is judged"):
        assert load("claim", "imported_once:claim") == first
    importlib.reload(sys.modules["imported_once"])
    value, origin = load("claim", "imported_once:claim")
    assert value == 22
    assert origin != first[1]


def test_a_file_runs_again_once_a_module_that_it_imports_is_reloaded(tmp_path):
    (tmp_path / "mine.py").write_text("from reloaded_helper import claim")
    (helper := tmp_path / "reloaded_helper.py").write_text("claim = 1")
    first = load("claim", str(tmp_path / "mine.py"))
    helper.write_text("claim = 22")
    with pytest.warns(InputWarning, match=r"reloaded_helper\.py has changed"):
        assert load("claim", str(tmp_path / "mine.py")) == first
    importlib.reload(sys.modules["reloaded_helper"])
    assert load("claim", str(tmp_path / "mine.py"))[0] == 22
