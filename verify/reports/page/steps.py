"""A policy's run beside its rival's, as lines to step through."""

from typing import NamedTuple

from lda import Option, Step
from verify.reports.notation import matching_text
from verify.reports.runs import step_text
from verify.witnesses.replay import Scene
from verify.wording import counted


class Line(NamedTuple):
    """`state` is the situation after the line. `interviews` counts those held by then."""

    text: str
    kind: str
    interviews: int
    state: str = ""


def policy_lines(scene: Scene) -> list[Line]:
    """What the policy did."""
    assert scene.run is not None
    lines, count = [], 0
    held: dict[str, Option] = {}
    for step in scene.run.steps:
        if not isinstance(step, Step):
            count, kind = count + 1, "wasted" if step in scene.wasted else "interview"
        else:
            kind = "start" if step.kind == "start" else ""
            if step.kind == "apply":
                held[step.student] = step.school
            elif step.kind == "reject":
                held.pop(step.student, None)
        if text := step_text(step):
            lines.append(Line(text, kind, count, f"Held: {matching_text(held) if held else 'nobody'}."))
    end = f"stops with {matching_text(scene.run.matching)}" if scene.run.matching else "fails"
    return [*lines, Line(f"{end}, after {counted(count, 'interview')}", "end", count)]


def rival_lines(scene: Scene) -> list[Line]:
    """What the rival did, if there is one."""
    if scene.rival_run is None:
        return []
    lines = [Line(step_text(p), "interview", n) for n, p in enumerate(scene.rival_run.interviews, start=1)]
    end = f"stops with {matching_text(scene.rival_run.matching)}, after {counted(len(lines), 'interview')}"
    return [*lines, Line(end, "end", len(lines))]
