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
