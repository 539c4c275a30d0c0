import builtins
import io
import os
import signal
import sys
from threading import Thread

import pytest

from tests.helpers import have_ended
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


@pytest.mark.skipif(sys.platform == "win32", reason="only POSIX has sessions")
def test_descendants_are_ended_with_no_help_from_proc_or_pkill(monkeypatch):
    """As on macOS. psutil has its own way to list processes on each system."""

    def is_not_ours(name):
        caller = sys._getframe(2).f_globals["__name__"]
        return not (str(name).startswith("/proc") and caller.startswith(("verify", "pathlib", "glob")))

    def guarded(real):
        return lambda name, *more, **options: real(
            name if is_not_ours(name) else "/missing", *more, **options
        )

    orphan_and_child = "(sleep 600 & echo $!); sleep 600 & echo $!; wait"
    child = children.ChildProcess(["/bin/sh", "-c", orphan_and_child])
    pids = [child.process.pid, *(int(child.process.stdout.readline()) for _ in range(2))]
    with monkeypatch.context() as patch:
        patch.setenv("PATH", "")
        for module, name in ((builtins, "open"), (io, "open"), (os, "listdir"), (os, "scandir")):
            patch.setattr(module, name, guarded(getattr(module, name)))
        child.end()
    assert have_ended(pids)
