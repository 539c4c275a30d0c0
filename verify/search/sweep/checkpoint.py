"""The totals of finished shards, kept in a file so that a sweep can resume."""

import hashlib
import json
import time
from collections import Counter
from dataclasses import asdict, replace
from pathlib import Path
from typing import Any

from lda import InputError
from lda.formats.documents import check_header, file_header, parse_json
from lda.formats.files import errors_in, read_text, write_text
from lda.formats.native import market_to_dict
from verify.claims.catalog import is_about_school_sides
from verify.search.sweep.job import Job
from verify.search.sweep.shard import Totals

_SECONDS_BETWEEN_WRITES = 0.5
_POLICY_HASH, _IMPORTS_HASH, _CLAIM_HASH = "policy source", "source that the policy imports", "claim source"


def _options(job: Job) -> dict[str, Any]:
    """Describe all that a shard's totals depend on, under the keys that the file has."""
    space = job.space
    return {
        "students": space.students,
        "schools": space.schools,
        "one-to-one": space.one_to_one,
        "complete-lists": space.complete_lists,
        "outside-ties": space.outside_ties,
        "max-seats": space.max_seats,
        "school-tiers": space.school_side and market_to_dict(space.school_side),
        "consistent-only": job.consistent_only,
        "sample": job.sample and asdict(job.sample),
        "policy": job.context.subject.name,
        _POLICY_HASH: job.context.subject.digest(),
        _IMPORTS_HASH: job.context.subject.origin and job.context.subject.origin.imports,
        _CLAIM_HASH: {c.id: c.digest() for c in job.claims if not c.is_built_in} or None,
        "strict-truths": [claim.id for claim in job.strict_claims] or None,
        "engine": job.runner,
        # `tiers` changes no shard's markets or totals.
        "reductions": {name: on for name, on in asdict(job.reductions).items() if name != "tiers"},
        "full-census": job.full_census,
    }


def _digest(body: dict[str, Any]) -> str:
    return hashlib.sha256(json.dumps(body, sort_keys=True).encode()).hexdigest()


class Checkpoint:
    """The totals of a sweep's finished shards, in memory and, given a path, in a file.

    A file that is damaged or is for other options is refused, and kept as it is.
    """

    def __init__(self, job: Job, path: Path | None) -> None:
        self.shards = job.count_shards()
        self.done: dict[int, Totals] = {}
        self.partial: dict[int, Totals] = {}
        """Shards from version 1, which knew neither the claims about school sides nor all of the census."""
        self._job = job
        self._options = _options(job) if path else {}
        self._path, self._saved_at = path, 0.0
        self._claims = [claim.id for claim in job.claims]
        if path is not None and path.exists():
            with errors_in(f"checkpoint {path}"):
                if not path.is_file():
                    raise InputError("it must be an ordinary file")
                self._load(path)
        else:
            self.save()

    def _load(self, path: Path) -> None:
        """Take over the file's totals, if it is intact and is for this job."""
        advice = "name another file to start afresh"
        try:
            body = check_header(parse_json(read_text(path, "utf-8")), "checkpoint")
        except InputError as error:
            raise InputError(f"damaged or not a checkpoint ({error}); {advice}") from None
        if not body.keys() & {"sha256", "done"}:
            raise InputError(f"not a checkpoint; {advice}")
        if body.pop("sha256", None) != _digest(body):
            raise InputError(f"damaged: its content does not match its checksum; {advice}")
        for option, now in self._options.items():
            # A file from before imports were hashed says nothing of them.
            then = body["options"].get(option, now if option == _IMPORTS_HASH else None)
            if then != now and option in (_POLICY_HASH, _IMPORTS_HASH, _CLAIM_HASH):
                raise InputError(f"it is from other options: the {option} has changed; {advice}")
            if then != now:
                raise InputError(
                    f"it is from other options: {option} was {then!s:.60}, not {now!s:.60}; {advice}"
                )
        is_version_1 = "partial" not in body
        claims_then = [
            claim.id for claim in self._job.claims if not (is_version_1 and is_about_school_sides(claim))
        ]
        if body["claims"] != claims_then:
            named = " ".join(f"--claim {claim}" for claim in body["claims"])
            raise InputError(f"it is from other options; pass {named} to resume it, or {advice}")
        self.shards = body["shards"]
        if is_version_1:
            lacks_columns = self._job.counts_minimality or claims_then != self._claims
            body |= {"done": {}, "partial": body["done"]} if lacks_columns else {"partial": {}}
        self.done, self.partial = (
            {int(part): Totals(Counter(counts)) for part, counts in body[key].items()}
            for key in ("done", "partial")
        )

    def due(self) -> dict[int, Job]:
        """Give the job that is left to do for each shard that is not done."""
        rest = replace(self._job, claims=tuple(filter(is_about_school_sides, self._job.claims)))
        return {n: rest if n in self.partial else self._job for n in range(self.shards) if n not in self.done}

    def add(self, part: int, totals: Totals) -> None:
        """Note a finished shard, and save unless that was done a moment ago."""
        if part in self.partial:
            totals = Totals(Counter({**totals.counts, **self.partial[part].counts}), totals.reason)
        self.done[part] = totals
        if time.monotonic() - self._saved_at > _SECONDS_BETWEEN_WRITES:
            self.save()

    def save(self) -> None:
        """Write the file in one step. A shard that was left undecided is left to be run again."""
        if self._path is None:
            return
        done = {str(part): dict(totals.counts) for part, totals in self.done.items() if not totals.reason}
        body = {"options": self._options, "claims": self._claims, "shards": self.shards, "done": done}
        body["partial"] = {str(n): dict(old.counts) for n, old in self.partial.items() if str(n) not in done}
        write_text(
            self._path, json.dumps(file_header("checkpoint") | body | {"sha256": _digest(body)}) + "\n"
        )
        self._saved_at = time.monotonic()
