"""The measurements of an experiment as rows, as a table and as plots."""

from collections.abc import Sequence
from io import BytesIO
from pathlib import Path

from lda.formats.files import write_bytes
from verify.reports.document import Table, visible
from verify.results.summaries import LOWER_BOUND, Measurement, Setting
from verify.subjects.subject import policy_label

_FACTORS = ("students", "tier size", "capacity", "agreement of schools")


def _label(policy: str) -> str:
    return "Ω" if policy == LOWER_BOUND else policy_label(policy)


def measurement_rows(measurements: Sequence[Measurement], runs: int) -> list[dict[str, object]]:
    """One record for each policy and setting, for CSV and JSON."""
    rows = []
    for m in measurements:
        row: dict[str, object] = {**m.setting._asdict(), "policy": m.policy, "runs": runs}
        for name, estimate in (("interviews_per_student", m.per_student), ("times_omega", m.times_omega)):
            row |= zip((name, f"{name}_low", f"{name}_high"), (round(x, 4) for x in estimate), strict=True)
        row["share_of_everyone"] = round(m.share_of_everyone, 4)
        rounds = [round(x, 4) for x in m.rounds] if m.rounds else [None] * 3
        rows.append(row | dict(zip(("rounds", "rounds_low", "rounds_high"), rounds, strict=True)))
    return rows


def interview_table(measurements: Sequence[Measurement]) -> Table:
    """The interviews per student, with their intervals."""
    return _table([(m, "{:.2f} [{:.2f}, {:.2f}]".format(*m.per_student)) for m in measurements])


def round_table(measurements: Sequence[Measurement]) -> Table:
    """The mean number of rounds."""
    return _table([(m, f"{m.rounds.mean:,.1f}") for m in measurements if m.rounds])


def _table(cells: Sequence[tuple[Measurement, str]]) -> Table:
    """A row for each setting, and a column for each policy."""
    rows: dict[Setting, list[str]] = {}
    for m, cell in cells:
        rows.setdefault(m.setting, [f"{value:g}" for value in m.setting]).append(cell)
    policies = dict.fromkeys(m.policy for m, _ in cells)
    return Table(
        [*(f.capitalize() for f in _FACTORS), *map(_label, policies)], list(rows.values()), numbers=0
    )


def plot(measurements: Sequence[Measurement], path: Path) -> None:
    """A panel for each factor that varies, with the others at their first level, and one for the rounds."""
    from matplotlib.figure import Figure

    first = measurements[0].setting
    varying = [n for n in range(len(first)) if any(m.setting[n] != first[n] for m in measurements)]
    figure = Figure(figsize=(4.5 + 3 * len(varying), 3.6), layout="constrained")
    *panels, last = figure.subplots(1, len(varying) + 1, sharey=True, squeeze=False)[0]
    for number, m in enumerate(m for m in measurements if m.setting == first):
        label = visible(_label(m.policy)).replace("$", r"\$").lstrip("_")
        colour, marker = ("k", "") if m.rounds is None else (f"C{number - 1}", "os^vD"[number % 5])
        mean, low, high = m.per_student
        if m.rounds is None:
            last.axhline(mean, color=colour, linestyle="--", label=label)
        else:
            last.plot(m.rounds.mean, mean, color=colour, marker=marker, label=label)
            last.vlines(m.rounds.mean, low, high, color=colour)
        for panel, factor in zip(panels, varying, strict=True):
            along = [
                (each.setting[factor], *each.per_student)
                for each in measurements
                if each.policy == m.policy and _others(each.setting, factor) == _others(first, factor)
            ]
            x, means, lows, highs = zip(*sorted(along), strict=True)
            panel.plot(x, means, "-" if m.rounds else "--", color=colour, marker=marker)
            panel.fill_between(x, lows, highs, color=colour, alpha=0.15, linewidth=0)
            panel.set_xlabel(_FACTORS[factor])
    last.set(xlabel="rounds, at the first levels" if varying else "rounds", xscale="symlog", ylim=(0, None))
    last.set_xlim(0.7, 2 * max(1, *(m.rounds.mean for m in measurements if m.rounds)))
    last.tick_params(axis="x", which="minor", labelbottom=False)
    last.xaxis.set_major_formatter("{x:g}")
    figure.axes[0].set_ylabel("interviews per student (95% interval)")
    figure.legend(loc="outside upper center", ncols=min(2 + 2 * len(varying), 6), frameon=False)
    figure.savefig(picture := BytesIO(), format=path.suffix[1:].lower(), dpi=110)
    write_bytes(path, picture.getvalue())


def _others(setting: Setting, factor: int) -> tuple[float, ...]:
    return setting[:factor] + setting[factor + 1 :]
