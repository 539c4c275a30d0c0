"""The process of the `lda` command: whatever goes wrong in it, nothing but a verdict exits 1.

The commands are listed in `app.py`. Each imports its heavy modules only when it runs, so that it starts fast.
"""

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

_INTERNAL_ERROR, _INTERRUPTED, _BROKEN_PIPE = 70, 130, 141
_ASCII_SPELLINGS = {"∅": "(none)", "Ω": "Omega", "×": "x", "–": "-", "…": "...", "─": "-", "━": "-"}


class _GuardedStream:
    """An output stream that keeps its first error and discards the rest. Typer and Rich would exit 1."""

    def __init__(self, stream: Any) -> None:
        # Python gives None for a stream that was closed before it started.
        self._stream = stream or open(os.devnull, "w")  # noqa: PTH123, SIM115
        with suppress(AttributeError):
            self._stream.reconfigure(errors="lda-spelled")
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
    """Run the command that `sys.argv` names, and exit with its code."""
    # Large markets and long sweeps make millions of objects and few cycles.
    gc.set_threshold(5_000_000, 50, 100)
    codecs.register_error("lda-spelled", _spell_in_ascii)
    sys.unraisablehook = _handle_unraisable
    output = _GuardedStream(sys.stdout)
    sys.stdout, sys.stderr = output, _GuardedStream(sys.stderr)
    sys.stdin = sys.stdin or io.StringIO()
    code = _run()
    output.flush()
    if isinstance(output.failure, BrokenPipeError):
        code = _BROKEN_PIPE
    elif output.failure:
        print(f"error: standard output: {output.failure.strerror}", file=sys.stderr)
        code = 2
    gc.freeze()  # Else a large market is searched for cycles once more on the way out.
    sys.exit(code)


def _run() -> int:
    """Run the command, and give its exit code. An exception that gets this far is a fault of ours."""
    try:
        from typer import Exit

        from verify.cli.app import app

        try:
            app(prog_name="lda")
        except SystemExit as leaving:
            # A command ends by raising Exit, and the parser with 0 or 2. Any other `sys.exit` is no verdict.
            if isinstance(leaving.__context__, Exit) or leaving.code in (0, 2):
                return int(leaving.code or 0)
            raise
    except BaseException as error:
        if _is_interrupt(error):
            print("interrupted", file=sys.stderr)
            return _INTERRUPTED
        _report_internal_error(error)
        return _INTERNAL_ERROR
    return 0


def _is_interrupt(error: BaseException | None) -> bool:
    """Whether Ctrl-C is behind this error.

    Inside a call of z3, ctypes replaces the interrupt with an error of its own, and keeps only its name.
    """
    while error and not isinstance(error, KeyboardInterrupt) and "KeyboardInterrupt" not in str(error):
        error = error.__context__
    return error is not None


def _report_internal_error(error: BaseException) -> None:
    if os.environ.get("LDA_TRACEBACK"):
        traceback.print_exception(error)
    place = traceback.extract_tb(error.__traceback__)[-1]
    print(
        f"internal error: {error!r:.300} ({Path(place.filename).name}, line {place.lineno}). This is a fault "
        "of lda-verify and no verdict; set LDA_TRACEBACK=1 to see where it arose.",
        file=sys.stderr,
    )


def _spell_in_ascii(error: UnicodeError) -> tuple[str, int]:
    """Replace what a stream's encoding lacks: our own signs by ASCII, and any other by its JSON escape."""
    assert isinstance(error, UnicodeEncodeError)
    lacking = error.object[error.start : error.end]
    return "".join(_ASCII_SPELLINGS.get(sign) or json.dumps(sign)[1:-1] for sign in lacking), error.end


def _handle_unraisable(event: Any) -> None:
    """Raise a Ctrl-C again that arrived in a finaliser, where Python would drop it. z3 runs very many.

    z3's finalisers also complain of any object that Ctrl-C has left half built, and that is not shown.
    """
    if _is_interrupt(event.exc_value):
        threading.Timer(0.01, _thread.interrupt_main).start()
    elif not getattr(event.object, "__module__", "").startswith("z3."):
        sys.__unraisablehook__(event)
