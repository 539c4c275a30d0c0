import signal
import sys
from threading import Thread

import pytest

from verify.runtime import children


@pytest.mark.skipif(sys.platform == "win32", reason="only POSIX has the alarm and the lock")
def test_a_child_is_ended_even_if_an_alarm_has_left_the_lock_of_its_popen_held(monkeypatch):
    monkeypatch.setattr(children, "GRACE", 0.05)
    child = children.ChildProcess(["sleep", "600"])
    ending = Thread(target=child.end)
    with child.process._waitpid_lock:
        ending.start()
        ending.join(30)
        assert not ending.is_alive()
    assert child.process.wait() == -signal.SIGKILL
