"""The source of the mechanism that is to be proved.

The file is read once, and that one text is both translated and run, so a proof and its tests are about the
same code.
"""

from dataclasses import dataclass
from functools import cache, lru_cache
from importlib.util import decode_source
from pathlib import Path
from typing import Any

from lda import InputError, mechanism
from lda.formats.files import errors_in, read_bytes
from verify.reasons import OutsideSubset
from verify.results.proofs import UnsupportedCode
from verify.subjects.subject import Subject, load_subject
from verify.translator.program import Program, translate
from verify.translator.refusals import Unsupported
from verify.translator.source import ENTRY_FUNCTION


@dataclass(frozen=True)
class MechanismFile:
    """The text of `lda/mechanism.py`, if `is_shipped`, or else of a user's edited copy."""

    name: str
    text: str
    is_shipped: bool = False

    @classmethod
    def read(cls, path: Path | None = None) -> "MechanismFile":
        """Read the file at `path`, by default the one that `lda` has imported. Nothing in it is run yet."""
        file = path or Path(mechanism.__file__)
        with errors_in(file):
            try:
                text = decode_source(read_bytes(file))
                compile(text, file, "exec", dont_inherit=True)
            except (SyntaxError, ValueError, RecursionError, MemoryError) as error:
                place = f"line {line}: " if (line := getattr(error, "lineno", 0)) else ""
                raise InputError(f"{place}not valid Python: {getattr(error, 'msg', error)}") from None
        return cls(str(path) if path else "lda/mechanism.py", text, path is None)

    @property
    def program(self) -> Program:
        """The translation. It raises Unsupported for code outside the subset in docs/variants.md."""
        return _translated(self.text)

    def line(self, number: int) -> str:
        """Return the line with this number, counted from 1, without its indentation."""
        return "".join(self.text.split("\n")[number - 1 : number]).strip()

    def reason_for(self, error: Unsupported) -> OutsideSubset:
        """Turn the translator's refusal of this file into a reason for `unknown`."""
        return OutsideSubset(self.name, error.line, error.reason, error.instead or "")

    def refused_for(self, reason: OutsideSubset) -> UnsupportedCode:
        """Add to that reason the line that it is about, and the name by which to test the file instead."""
        return UnsupportedCode(reason, self.line(reason.line), self.subject().name)

    def subject(self) -> Subject:
        """Return the policy that this text defines. A copy is run only when the policy is first called."""
        return load_subject("lda") if self.is_shipped else _subject(self)


@lru_cache(maxsize=4)
def _translated(text: str) -> Program:
    return translate(text)


class _Edited(Subject):
    """The policy of an edited copy. It is sent to another process as its text."""

    file: MechanismFile
    is_no_policy = False
    """A mechanism that fails on every market is refuted like any other."""

    def __reduce__(self) -> tuple[Any, ...]:
        return _subject, (self.file,)

    @property
    def label(self) -> str:
        return Path(self.file.name).name


@cache
def _subject(file: MechanismFile) -> Subject:
    """Make the policy of an edited copy, once in each process."""

    @cache
    def loaded() -> Any:
        names: dict[str, Any] = {"__name__": "edited_mechanism"}
        exec(compile(file.text, file.name, "exec", dont_inherit=True), names)
        return names[ENTRY_FUNCTION]

    subject = _Edited(
        f"{file.name}:{ENTRY_FUNCTION}", lambda market, known, sequence: loaded()(market, known, sequence)
    )
    subject.file = file
    return subject
