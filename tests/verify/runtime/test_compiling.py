import os
import subprocess
import sys

import pytest


@pytest.mark.slow
def test_compiled_code_runs_whether_its_cache_is_out_of_reach_or_damaged(tmp_path):
    source = "from verify.runtime.compiling import compiled\n@compiled\ndef one(): return 1\nprint(one())"
    (tmp_path / "one.py").write_text(source)
    (blocked := tmp_path / "__pycache__").touch()  # Not even root can make a folder here.
    env = os.environ | dict.fromkeys(("HOME", "XDG_CACHE_HOME", "NUMBA_CACHE_DIR"), str(blocked / "home"))

    def printed():
        return subprocess.check_output([sys.executable, tmp_path / "one.py"], env=env, text=True)

    assert printed() == "1\n"
    blocked.unlink()
    assert printed() == "1\n"
    (index,) = tmp_path.rglob("*.nbi")
    whole = index.read_bytes()
    index.write_bytes(whole[:20])
    assert printed() == "1\n"
    assert len(index.read_bytes()) > 20


@pytest.mark.slow
def test_an_edit_of_an_imported_constant_is_compiled_in(tmp_path):
    (tmp_path / "marked.py").write_text(
        "from bits import MARK\nfrom verify.runtime.compiling import compiled\n"
        "@compiled\ndef mark(): return MARK\nprint(mark(), sum(mark.stats.cache_hits.values()))"
    )

    def printed(mark):
        (tmp_path / "bits.py").write_text(f"MARK = {mark}")
        return subprocess.check_output([sys.executable, "-B", tmp_path / "marked.py"], text=True).split()

    assert [printed(1), printed(1), printed(2)] == [["1", "0"], ["1", "1"], ["2", "0"]]
