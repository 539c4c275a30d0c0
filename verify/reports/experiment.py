"""The measurements of an experiment as rows, as a table and as plots."""

from collections.abc import Sequence
from pathlib import Path

from lda.formats.files import reading
from verify.experiments.measure import LOWER_BOUND, Measurement, Setting
from verify.reports.document import Table, visible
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
        rows.append(row | {"share_of_everyone": round(m.share_of_everyone, 4)})
    return rows


def measurement_table(measurements: Sequence[Measurement]) -> Table:
    """A row for each setting, and a column for each policy."""
    rows: dict[Setting, list[str]] = {}
    for m in measurements:
        row = rows.setdefault(m.setting, [f"{value:g}" for value in m.setting])
        row.append("{:.2f} [{:.2f}, {:.2f}]".format(*m.per_student))
    policies = dict.fromkeys(m.policy for m in measurements)
    return Table(
        [*(f.capitalize() for f in _FACTORS), *map(_label, policies)], list(rows.values()), numbers=0
    )


def plot(measurements: Sequence[Measurement], path: Path) -> None:
    """A panel for each factor that varies, with the others at their first level."""
    from matplotlib.figure import Figure

    first = measurements[0].setting
    varying = [n for n in range(len(first)) if any(m.setting[n] != first[n] for m in measurements)] or [0]
    figure = Figure(figsize=(1.5 + 3 * len(varying), 3.6), layout="constrained")
    panels = figure.subplots(1, len(varying), sharey=True, squeeze=False)[0]
    for panel, factor in zip(panels, varying, strict=True):
        others = first[:factor] + first[factor + 1 :]
        along = [m for m in measurements if m.setting[:factor] + m.setting[factor + 1 :] == others]
        for number, policy in enumerate(dict.fromkeys(m.policy for m in along)):
            points = sorted((m.setting[factor], *m.per_student) for m in along if m.policy == policy)
            x, mean, low, high = zip(*points, strict=True)
            label = visible(_label(policy)).replace("$", r"\$").lstrip("_")
            (line,) = panel.plot(
                x, mean, "k--" if policy == LOWER_BOUND else "os^vD"[number % 5] + "-", label=label
            )
            panel.fill_between(x, low, high, color=line.get_color(), alpha=0.15, linewidth=0)
        panel.set_xlabel(_FACTORS[factor])
    panels[0].set_ylabel("interviews per student (95% interval)")
    panels[0].set_ylim(bottom=0)
    figure.legend(*panels[0].get_legend_handles_labels(), loc="outside upper center", ncols=5, frameon=False)
    with reading(path):
        figure.savefig(path, dpi=110)
