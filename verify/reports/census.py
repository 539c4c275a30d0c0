"""The census as a table and as CSV."""

from collections.abc import Sequence

from lda.formats.sheets import to_csv
from verify.reports.document import Table
from verify.search.sweep.census import COLUMNS
from verify.search.sweep.totals import Sweep
from verify.wording import amount


def _columns(sweeps: Sequence[Sweep]) -> list[str]:
    return [key for key in COLUMNS if any(key in sweep.census for sweep in sweeps)]


def census_table(sweeps: Sequence[Sweep]) -> Table:
    """A column for each sweep, and a row for each count."""
    rows = [
        [COLUMNS[key], *(amount(sweep.census[key]) if key in sweep.census else "" for sweep in sweeps)]
        for key in _columns(sweeps)
    ]
    sizes = (str(sweep.job.space) + ", a sample" * bool(sweep.job.sample) for sweep in sweeps)
    return Table(["Census, students × schools", *sizes], rows, numbers=1)


def census_csv(sweeps: Sequence[Sweep]) -> str:
    """A row for each sweep."""
    keys = _columns(sweeps)
    rows = (
        [s.job.space.students, s.job.space.schools, s.job.scope, *(s.census.get(key, "") for key in keys)]
        for s in sweeps
    )
    return to_csv([["students", "schools", "scope", *keys], *rows])
