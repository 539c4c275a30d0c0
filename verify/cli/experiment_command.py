"""The command `lda experiment`. `verify.experiments` does the measuring, and defines factors and levels."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib.util import find_spec
from pathlib import Path
from typing import Annotated, TypeVar

from typer import Option

from lda import InputError, Policy
from lda.errors import quote
from lda.formats.documents import file_header
from lda.formats.files import write_bytes
from lda.formats.sheets import to_csv
from lda.policies import adaptive_within
from verify.cli.command import Result
from verify.cli.outputs import check_outputs, say, showing_progress, write_output
from verify.cli.shared_options import Jobs, Seed
from verify.runtime.progress import Steps

_Number = TypeVar("_Number", bound=float)
_PLOT_SUFFIXES = (".png", ".svg", ".pdf")


@dataclass(frozen=True)
class Factors:
    """The levels of each factor. The first is the one at which it stays while the others vary."""

    students: Annotated[str, Option(metavar="N,...", help="Market sizes.")] = "100,50,200"
    tier_size: Annotated[str, Option(metavar="N,...", help="Tier sizes, on both sides.")] = "4,1,2,8"
    capacity: Annotated[str, Option(metavar="N,...", help="Seats at each school.")] = "5,2,10"
    agreement: Annotated[
        str, Option(metavar="X,...", help="The schools' agreement, from 0 (independent) to 1 (identical).")
    ] = "0.5,0,0.75,0.9,1"

    def levels(self) -> dict[str, list[float]]:
        """Parse the levels of each factor, by the name of its field."""
        return {
            name: _numbers(name, text, float if name == "agreement" else int)
            for name, text in vars(self).items()
        }


def _numbers(flag: str, text: str, number: Callable[[str], _Number]) -> list[_Number]:
    """Parse the numbers between the commas. `flag` names the option in an error."""
    try:
        return [number(part) for part in text.split(",")]
    except ValueError:
        kind = "numbers" if number is float else "whole numbers"
        raise InputError(
            f"--{flag.replace('_', '-')}: expected {kind} and commas, found {quote(text)}"
        ) from None


def experiment(
    factors: Factors,
    *,
    grid: Annotated[bool, Option("--grid", help="Every combination, not one factor at a time.")] = False,
    choices: Annotated[int, Option(min=1, metavar="N", help="Schools that each student lists.")] = 12,
    runs: Annotated[int, Option(min=2, metavar="N", help="Markets for each setting.")] = 20,
    seed: Seed = 0,
    policy: Annotated[
        list[str] | None,
        Option(metavar="POLICY", help="May be repeated. Default: lda, adaptive, interview-everyone."),
    ] = None,
    rounds: Annotated[
        str | None, Option(metavar="N,...", help="Also measure adaptive with each of these limits of rounds.")
    ] = None,
    csv: Annotated[Path | None, Option(metavar="FILE", help="Write the measurements as CSV.")] = None,
    plot: Annotated[Path | None, Option(metavar="FILE", help="Draw them as PNG, SVG or PDF.")] = None,
    jobs: Jobs = None,
) -> Result:
    """Measure interviews and rounds on random markets."""
    from verify.experiments import measure, settings
    from verify.reports.measurements import measurement_blocks, measurement_plot, measurement_records
    from verify.runtime.workers import workers
    from verify.subjects.subject import load_subject

    check_outputs(csv, plot)
    if plot and plot.suffix.lower() not in _PLOT_SUFFIXES:
        raise InputError(f"{plot}: a plot's name must end in one of {', '.join(_PLOT_SUFFIXES)}")
    if plot and not find_spec("matplotlib"):
        raise InputError("--plot needs Matplotlib: install this package with its extra, as '.[plot]'")
    limited = [] if rounds is None else map(adaptive_within, _numbers("rounds", rounds, int))
    named: list[Policy | str] = [*(policy or ["lda", "adaptive", "interview-everyone"]), *limited]
    subjects = [*{subject.name: subject for subject in map(load_subject, named)}.values()]
    chosen = settings(factors.levels(), grid=grid)
    objects = None if all(subject.is_bundled for subject in subjects) else ()
    with (
        showing_progress() as progress,
        workers(jobs, users_objects=objects, progress=Steps(progress, ())) as pool,
    ):
        measurements = measure(chosen, subjects, pool, choices=choices, runs=runs, seed=seed)
    records = measurement_records(measurements, runs)
    if csv:
        write_output(csv, to_csv([records[0].keys(), *(record.values() for record in records)]))
    if plot:
        write_bytes(plot, measurement_plot(measurements, plot.suffix[1:].lower()))
        say(f"wrote {plot}")
    return Result(
        lambda: file_header("experiment") | {"seed": seed, "measurements": records},
        lambda: measurement_blocks(measurements, runs, seed),
    )
