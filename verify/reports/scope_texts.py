"""Scopes in words."""

from collections.abc import Sequence

from enumerate.shapes import Shape
from verify.results import scopes
from verify.results.scopes import FixedScope, Scope, SearchedSize, SmallestMarkets, SweptMarkets
from verify.wording import amount, counted

_FIXED = {
    FixedScope.THIS_MARKET: "every profile and sequence of this market",
    FixedScope.BUILT_STUDENT_SIDE: "this market's schools, with the student side built for them",
    FixedScope.FAILED_OBLIGATION: "the market of a failed obligation",
    FixedScope.REPEATED_RUNS: "the runs that were repeated as a test of determinism",
}
RINGS_GIVEN = "given induction round the cycle"
"""What the proofs on rings leave outside the solver. It stands wherever their verdict does."""


def scope_text(scope: Scope) -> str:
    """Name the markets that a scope covers, in a noun phrase."""
    match scope:
        case FixedScope():
            return _FIXED[scope]
        case scopes.Shaped(within, shape):
            return f"{scope_text(within)} ({shape})"
        case scopes.StrictMarkets(whole, one_to_one):
            seats = "" if one_to_one else ", with 1 to n seats for n students"
            return f"every strict market of {', '.join(map(str, whole))}{seats}"
        case scopes.ExampleMarkets(count):
            return f"{count} example markets"
        case scopes.RenamedExamples(styles, seed):
            return f"the example markets under {styles} styles of names, seed {seed}"
        case scopes.RandomProfiles(seeds):
            span = f"seeds {seeds[0]} to {seeds[-1]}" if len(seeds) > 1 else f"seed {seeds[0]}"
            profiles = counted(len(seeds), "random profile")
            return f"{profiles} of this market ({span}), each in one random sequence"
        case scopes.RandomMarkets(largest, seed, most_runs):
            markets = f"random markets up to {largest}, seed {seed}"
            return f"those with at most {most_runs} runs among {markets}" if most_runs else markets
        case scopes.GuidedSearch(space, seed, was_cut_short):
            cut = ", cut short by --timeout" if was_cut_short else ""
            return f"a guided search among the markets of {space}, seed {seed}{cut}"
        case scopes.RandomSchoolSides(largest, seed, is_built):
            students = "the student side built for it" if is_built else "some random student sides"
            return f"random school sides up to {largest}, seed {seed}, each with {students}"
        case scopes.LargeMarkets(largest, seed, stop):
            return f"seeded markets up to {largest}, one truth each, seed {seed}{_stop_text(stop)}"
        case scopes.UsersFiles(count, largest, seed):
            return f"{count} seeded markets up to {largest}, from their files to the results, seed {seed}"
        case scopes.FastEngineRuns(count, largest, seed):
            return f"the same runs as the mechanism on {count} seeded markets up to {largest}, seed {seed}"
        case SweptMarkets():
            return _swept_text(scope)
        case SmallestMarkets():
            sizes = _size_texts(scope)
            text = "; ".join([*sizes, "the witness"] if scope.has_witness else sizes) or "nothing"
            return text + _caveats(scope) if sizes else text
        case scopes.SymbolicMarkets(space):
            profiles = amount(space.count_profiles())
            return f"every market of {space} ({profiles} profiles), and those with no seats"
        case scopes.AllSizes(file, obligations, theorems):
            text = f"all sizes, of {file or 'any ring'}"
            if obligations is not None:
                text += f", by {counted(obligations, 'obligation')}"
            if file is None:
                text += f", {RINGS_GIVEN}"
            return f"{text} of {' and '.join(theorems)}" if theorems else text


def scopes_text(several: Sequence[Scope]) -> str:
    """List scopes, with the sizes that were swept in full as one item, and a shape that all have once."""
    shaped = [scope for scope in several if isinstance(scope, scopes.Shaped)]
    if len(shaped) == len(several) > 1:
        return f"{scopes_text([each.scope for each in shaped])} (all: {shaped[0].shape})"
    whole = [scope for scope in several if isinstance(scope, SweptMarkets) and not scope.sample]
    whole.sort(key=lambda scope: (scope.space.students + scope.space.schools, scope.space.students))
    texts = (_together_text(whole) if scope in whole else scope_text(scope) for scope in several)
    return "; ".join(dict.fromkeys(texts))


def _together_text(whole: Sequence[SweptMarkets]) -> str:
    """Name the sizes that `lda verify` swept in full, all of which have the same filters."""
    first = whole[0].space
    sizes = ", ".join(f"{scope.space.students}×{scope.space.schools}" for scope in whole)
    filters = Shape(one_to_one=first.one_to_one, complete_lists=first.complete_lists)
    seats = ", with 1 to n seats for n students" if whole[0].most_seats and not first.one_to_one else ""
    return f"every market of {sizes}{f' ({filters})' if filters else ''}{seats}"


def ruled_out_texts(scope: SmallestMarkets) -> list[str]:
    """List what `find` has ruled out, as items that can each be quoted alone."""
    return [text + _caveats(scope) for text in _size_texts(scope)]


def _stop_text(stop: scopes.TooSlow | scopes.RunCutOff | None) -> str:
    match stop:
        case None:
            return ""
        case scopes.TooSlow(size, has_user_claim):
            slow = "the policy or the claim" if has_user_claim else "the policy"
            return f"; {slow} would be too slow at {size}"
        case scopes.RunCutOff(size, seconds):
            return f"; a run at {size} was cut off after {seconds:g} s"


def _swept_text(scope: SweptMarkets) -> str:
    if scope.sample:
        size, seed = scope.sample
        text = f"{counted(size, 'market')} drawn from {scope.space} with seed {seed}"
        if scope.consistent_only:
            text = f"the consistent ones of {text}"
    else:
        text = f"every {'consistent market' if scope.consistent_only else 'market'} of {scope.space}"
        if scope.most_seats is not None:
            seats = counted(scope.most_seats, "seat")
            text += f", with {f'1 to {seats}' if scope.most_seats > 1 else seats} at each school"
    if scope.resumed:
        done, shards = scope.resumed
        text += f" ({done} of {counted(shards, 'part')} from a checkpoint)"
    return text


def _size_texts(scope: SmallestMarkets) -> list[str]:
    """Give one item for the sizes that were ruled out in full, and one for each of the others."""
    whole = [size for size in scope.ruled_out if size.entries == size.students * size.schools]
    texts = [_partly_text(size) for size in scope.ruled_out if size not in whole]
    if whole:
        texts.insert(0, f"all of {', '.join(f'{size.students}×{size.schools}' for size in whole)}")
    filters = {
        str(scope.shape): scope.shape,
        "no ties with ∅": not scope.outside_ties,
        f"{scope.school_tiers} tiers": scope.school_tiers,
    }
    restriction = ", ".join(name for name, is_on in filters.items() if is_on)
    return [f"{text} ({restriction})" for text in texts] if restriction else texts


def _partly_text(size: SearchedSize) -> str:
    students, schools, longest, entries = size
    limits = []
    if longest < students:
        limits.append(f"no school lists more than {longest}")
    if entries < longest * schools:
        limits.append(f"the schools together list at most {entries}")
    text = f"{students}×{schools} where {' and '.join(limits)}"
    return f"{text}, or none lists more than {longest - 1}" if (longest - 1) * schools > entries else text


def _caveats(scope: SmallestMarkets) -> str:
    classes = " (one market of each class)" if scope.one_of_each_class else ""
    return f"{classes} (with 1 to n seats for n students)" if scope.limits_seats else classes
