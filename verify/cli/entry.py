"""The start and the end of the process. Whatever goes wrong, nothing but a verdict exits 1."""

import _thread
import codecs
import gc
import io
import json
import os
import sys
import threading
import traceback
from contextlib import suppress
from pathlib import Path
from typing import Any

OWN_FAULT, INTERRUPTED, NO_READER = 70, 130, 141
_SPELLED = {"∅": "(none)", "Ω": "Omega", "×": "x", "–": "-", "…": "...", "─": "-", "━": "-"}


class _Output:
    """Standard output, which remembers why it could not be written. Typer and Rich would exit 1 for that."""

    def __init__(self, stream: Any) -> None:
        self._stream = stream
        self.failure: OSError | None = None

    def __getattr__(self, name: str) -> Any:
        return getattr(self._stream, name)

    def write(self, text: str) -> int:
        self._attempt(self._stream.write, text)
        return len(text)

    def flush(self) -> None:
        self._attempt(self._stream.flush)

    def _attempt(self, action: Any, *arguments: str) -> None:
        try:
            action(*arguments)
        except OSError as error:
            self.failure = self.failure or error
            with open(os.devnull, "wb") as nowhere:  # noqa: PTH123
                os.dup2(nowhere.fileno(), self._stream.fileno())


def main() -> None:
    """Run the command line."""
    # Large markets and long sweeps make millions of objects and few cycles.
    gc.set_threshold(5_000_000, 50, 100)
    codecs.register_error("lda-spelled", _spelled)
    sys.unraisablehook = _unraisable
    sys.stdout, sys.stderr = output, _ = _guarded(sys.stdout), _guarded(sys.stderr)
    sys.stdin = sys.stdin or io.StringIO()
    code = _run()
    output.flush()
    if isinstance(output.failure, BrokenPipeError):
        code = NO_READER
    elif output.failure:
        print(f"error: standard output: {output.failure.strerror}", file=sys.stderr)
        code = 2
    gc.freeze()  # Else a large market is searched for cycles once more on the way out.
    sys.exit(code)


def _guarded(stream: Any) -> _Output:
    stream = stream or open(os.devnull, "w")  # noqa: PTH123, SIM115
    with suppress(AttributeError):
        stream.reconfigure(errors="lda-spelled")
    return _Output(stream)


def _run() -> int:
    try:
        from typer import Exit

        from verify.cli.app import app

        try:
            app(prog_name="lda")
        except SystemExit as leaving:
            if isinstance(leaving.__context__, Exit) or leaving.code in (0, 2):
                return int(leaving.code or 0)
            raise
    except BaseException as error:
        # Inside a call of z3, ctypes wraps the interrupt in an error of its own.
        if _is_interrupt(error):
            print("interrupted", file=sys.stderr)
            return INTERRUPTED
        _confess(error)
        return OWN_FAULT
    return 0


def _is_interrupt(error: BaseException | None) -> bool:
    while error and not isinstance(error, KeyboardInterrupt) and "KeyboardInterrupt" not in str(error):
        error = error.__context__
    return error is not None


def _confess(error: BaseException) -> None:
    if os.environ.get("LDA_TRACEBACK"):
        traceback.print_exception(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    print(
        f"internal error: {error!r:.300} ({Path(place.filename).name}, line {place.lineno}). This is a fault "
        "of lda-verify and no verdict; set LDA_TRACEBACK=1 to see where it arose.",
        file=sys.stderr,
    )


def _spelled(error: UnicodeError) -> tuple[str, int]:
    """What the terminal's encoding lacks: our own signs in ASCII, and the rest as JSON escapes it."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_SPELLED.get(sign) or json.dumps(sign)[1:-1] for sign in lacking), error.end


def _unraisable(event: Any) -> None:
    """Python drops a Ctrl-C that arrives in a finaliser, and z3 runs very many of those.

    They also complain of any object that Ctrl-C has left half built.
    """
    if _is_interrupt(event.exc_value):
        threading.Timer(0.01, _thread.interrupt_main).start()
    elif not getattr(event.object, "__module__", "").startswith("z3."):
        sys.__unraisablehook__(event)
