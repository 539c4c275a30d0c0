"""The measurements of `lda experiment` as records for CSV and JSON, as tables and as a plot.

`verify.experiments` defines factors, levels and settings. Ω is listed among the policies, and has no rounds.
"""

from collections.abc import Sequence
from io import BytesIO

from verify.reports.document import Block, Paragraph, Table, visible
from verify.results.summaries import LOWER_BOUND, Estimate, Measurement, Setting
from verify.subjects.subject import policy_label

_FACTORS = ("students", "tier size", "capacity", "agreement of schools")
"""What a reader sees for each field of `Setting`."""
_MARKERS = "os^vD"
_DECIMALS = 4


def measurement_records(measurements: Sequence[Measurement], runs: int) -> list[dict[str, object]]:
    """Give a flat record for each policy in each setting. `runs` is the number of markets per setting."""
    return [
        {
            **each.setting._asdict(),
            "policy": each.policy,
            "runs": runs,
            **_estimate_fields("interviews_per_student", each.per_student),
            **_estimate_fields("times_omega", each.times_omega),
            "share_of_everyone": round(each.share_of_everyone, _DECIMALS),
            **_estimate_fields("rounds", each.rounds),
        }
        for each in measurements
    ]


def _estimate_fields(name: str, estimate: Estimate | None) -> dict[str, float | None]:
    keys = (name, f"{name}_low", f"{name}_high")
    if estimate is None:
        return dict.fromkeys(keys)
    return {key: round(value, _DECIMALS) for key, value in zip(keys, estimate, strict=True)}


def measurement_blocks(measurements: Sequence[Measurement], runs: int, seed: int) -> list[Block]:
    """Lay out a table of the interviews per student and a table of the rounds, each with its caption."""
    caption = (
        f"Interviews per student: the mean of {runs} markets, with its 95% bootstrap interval. Seed {seed}."
    )
    return [
        _table([(each, "{:.2f} [{:.2f}, {:.2f}]".format(*each.per_student)) for each in measurements]),
        Paragraph(caption),
        _table([(each, f"{each.rounds.mean:,.1f}") for each in measurements if each.rounds]),
        Paragraph("Rounds: the mean of the same markets."),
    ]


def _table(cells: Sequence[tuple[Measurement, str]]) -> Table:
    """Arrange each measurement's text in a row for its setting and a column for its policy."""
    rows: dict[Setting, list[str]] = {}
    for measurement, text in cells:
        rows.setdefault(measurement.setting, [f"{level:g}" for level in measurement.setting]).append(text)
    policies = dict.fromkeys(measurement.policy for measurement, _ in cells)
    header = [*map(str.capitalize, _FACTORS), *map(_label, policies)]
    return Table(header, list(rows.values()), numbers_from=0)


def _label(policy: str) -> str:
    return "Ω" if policy == LOWER_BOUND else policy_label(policy)


def measurement_plot(measurements: Sequence[Measurement], image_format: str) -> bytes:
    """Draw the interviews per student, and give the content of a "png", "svg" or "pdf" file.

    Each factor that varies has a panel, in which the other factors are at their first levels. A last panel
    plots the interviews against the rounds, with all factors at their first levels.
    """
    from matplotlib.figure import Figure

    first = measurements[0].setting
    varying = [n for n in range(len(first)) if any(each.setting[n] != first[n] for each in measurements)]
    figure = Figure(figsize=(4.5 + 3 * len(varying), 3.6), layout="constrained")
    *factor_panels, by_rounds = figure.subplots(1, len(varying) + 1, sharey=True, squeeze=False)[0]
    for number, baseline in enumerate(each for each in measurements if each.setting == first):
        # Matplotlib takes `$` for mathematics, and hides a label that begins with `_`.
        label = visible(_label(baseline.policy)).replace("$", r"\$").lstrip("_")
        mean, low, high = baseline.per_student
        if baseline.rounds is None:
            colour, marker, line = "k", "", "--"
            by_rounds.axhline(mean, color=colour, linestyle=line, label=label)
        else:
            colour, marker, line = f"C{number - 1}", _MARKERS[number % len(_MARKERS)], "-"
            by_rounds.plot(baseline.rounds.mean, mean, color=colour, marker=marker, label=label)
            by_rounds.vlines(baseline.rounds.mean, low, high, color=colour)
        for panel, factor in zip(factor_panels, varying, strict=True):
            levels, means, lows, highs = zip(*_curve(measurements, baseline, factor), strict=True)
            panel.plot(levels, means, line, color=colour, marker=marker)
            panel.fill_between(levels, lows, highs, color=colour, alpha=0.15, linewidth=0)
            panel.set_xlabel(_FACTORS[factor])
    title = "rounds, at the first levels" if varying else "rounds"
    by_rounds.set(xlabel=title, xscale="symlog", ylim=(0, None))
    by_rounds.set_xlim(0.7, 2 * max(1, *(each.rounds.mean for each in measurements if each.rounds)))
    by_rounds.tick_params(axis="x", which="minor", labelbottom=False)
    by_rounds.xaxis.set_major_formatter("{x:g}")
    figure.axes[0].set_ylabel("interviews per student (95% interval)")
    figure.legend(loc="outside upper center", ncols=min(2 + 2 * len(varying), 6), frameon=False)
    figure.savefig(image := BytesIO(), format=image_format, dpi=110)
    return image.getvalue()


def _curve(
    measurements: Sequence[Measurement], baseline: Measurement, factor: int
) -> list[tuple[float, float, float, float]]:
    """List (level, mean, low, high) for the baseline's policy, as this one factor leaves its setting."""

    def other_levels(setting: Setting) -> tuple[float, ...]:
        return setting[:factor] + setting[factor + 1 :]

    return sorted(
        (each.setting[factor], *each.per_student)
        for each in measurements
        if each.policy == baseline.policy and other_levels(each.setting) == other_levels(baseline.setting)
    )
