import os
import shutil
import signal
import subprocess
import sys
from dataclasses import replace

import pytest

from enumerate.batches import Reductions
from enumerate.markets import Space
from enumerate.shards import Sample
from lda import InputError, consistency
from tests.helpers import COMMAND, EXAMPLES, ROOT, verdicts
from verify.runtime.workers import Workers, workers
from verify.search.judge import Context
from verify.search.options import Runner
from verify.search.sweep import shard
from verify.search.sweep.checkpoint import Checkpoint
from verify.search.sweep.coordinator import run_shards
from verify.search.sweep.job import Job
from verify.subjects.subject import load_subject

LDA = load_subject("lda")
JOB = Job(space=Space(2, 2), context=Context(LDA), claims=tuple(LDA.claims()))
SLICE = replace(JOB, space=Space(2, 2, one_to_one=True, outside_ties=False), full_census=True)


def outcome(job, using=None, **options):
    done = run_shards(replace(job, context=Context(LDA, workers=using or Workers())), **options)
    return done.summary.census, {
        finding.claim.id: (finding.verdict, finding.counts) for finding in done.results
    }


def test_the_census_of_two_by_two_is_the_independently_computed_one():
    census, claims = outcome(replace(JOB, full_census=True))
    assert list(census.values())[:8] == [58_564, 777_924, 55_660, 55_660, 55_660, 58_492, 58_492, 72]
    refuted = {claim for claim, (verdict, _) in claims.items() if verdict != "holds"}
    assert refuted == {"theorem-2-literal", "no-consistency"}


@pytest.mark.slow
@pytest.mark.parametrize(
    "off", [*([name] for name in vars(Reductions())), list(vars(Reductions()))], ids="+".join
)
def test_no_reduction_changes_the_census_or_a_verdict(off):
    job = replace(SLICE, space=Space(2, 2, outside_ties=False))
    assert outcome(replace(job, reductions=Reductions(**dict.fromkeys(off, False)))) == outcome(job)


@pytest.mark.slow
@pytest.mark.parametrize("space", [Space(2, 2), Space(3, 1), Space(1, 3)], ids=str)
def test_a_whole_size_has_one_census_with_all_reductions_and_with_none(space):
    job = replace(JOB, space=space)
    assert outcome(
        replace(job, reductions=Reductions(**dict.fromkeys(vars(job.reductions), False)))
    ) == outcome(job)


def test_no_reduction_changes_the_census_where_theorem_2_fails():
    job = replace(
        JOB, space=Space(3, 3, school_side=EXAMPLES["displaced"], outside_ties=False), sample=Sample(400)
    )
    job = replace(job, claims=tuple(LDA.claims(["theorem-1", "theorem-2"])))
    census, claims = outcome(job)
    assert 0 < census["paper_order"] < census["consistent"]
    assert claims["theorem-2"][0] == "refuted"
    assert outcome(replace(job, reductions=Reductions(profiles=False))) == (census, claims)


def test_the_witnesses_of_a_sweep_are_shrunk_within_its_markets():
    claims = tuple(LDA.claims(["theorem-2-literal"]))
    job = replace(JOB, space=Space(3, 3), claims=claims, sample=Sample(5))
    raw, shrunk = (run_shards(replace(job, shrinks=s)).results[0].witnesses[0] for s in (False, True))
    assert job.admits(shrunk.market)
    assert len(shrunk.market.pairs()) == 1 < len(raw.market.pairs())
    assert set(shrunk.market.capacities.values()) == {1}


def test_both_engines_give_one_census():
    assert outcome(replace(SLICE, runner=Runner.READABLE, compares_kernel=True)) == outcome(SLICE)


def test_a_filter_counts_what_a_plain_loop_counts():
    census, _ = outcome(replace(SLICE, consistent_only=True))
    kept = [market for market in SLICE.space.markets() if consistency(market)]
    assert (census["markets"], census["profiles"]) == (len(kept), sum(m.count_profiles() for m in kept))


def test_a_sample_of_a_larger_size_is_seeded():
    job = replace(JOB, space=Space(4, 3), claims=tuple(LDA.claims(["theorem-1"])), sample=Sample(30, 1))
    assert outcome(job) == outcome(job) != outcome(replace(job, sample=Sample(30, 2)))


def test_weights_that_do_not_add_up_make_every_pass_unknown(monkeypatch):
    whole = shard.grids
    monkeypatch.setattr(shard, "grids", lambda *arguments: list(whole(*arguments))[1:])
    assert outcome(SLICE)[1]["theorem-1"][0] == "unknown"


# The command kills itself, since a kill from outside could come after the last shard.


@pytest.mark.slow
def test_a_cluster_that_loses_a_worker_gives_the_same_totals():
    distributed = pytest.importorskip("distributed")
    job, killed = replace(SLICE, runner=Runner.READABLE, full_census=False), []
    options = {"n_workers": 2, "threads_per_worker": 1, "host": "127.0.0.1", "dashboard_address": None}
    with distributed.LocalCluster(**options) as cluster:

        def kill_one(label, done, total):
            if done == 1 and not killed:
                killed.append(next(iter(cluster.workers.values())).pid)
                os.kill(killed[0], signal.SIGKILL)

        with workers(scheduler=cluster.scheduler_address, progress=kill_one) as remote:
            assert outcome(job, remote) == outcome(job)
    assert killed


@pytest.mark.slow
def test_a_bug_in_the_shipped_lda_fails_a_kernel_sweep(tmp_path):
    for package in ("lda", "enumerate", "verify"):
        shutil.copytree(ROOT / package, tmp_path / package)
    mechanism = tmp_path / "lda" / "mechanism.py"
    source = mechanism.read_text()
    mechanism.write_text(source.replace("level <= self.last_tier[school]", "self.last_tier[school] >= 0"))
    assert mechanism.read_text() != source
    line = [*COMMAND, "sweep", "--students", "2", "--schools", "1", "--json"]
    line += ["--claim", "theorem-1", "--claim", "theorem-2-repaired"]
    done = subprocess.run(line, cwd=tmp_path, capture_output=True, text=True, check=False)
    assert (done.returncode, verdicts(done.stdout)) == (
        1,
        {"theorem-1": "unknown", "theorem-2-repaired": "refuted"},
    )


def test_a_sweep_resumes_after_an_interrupt_with_the_same_totals(tmp_path):
    def interrupt(label, done, total):
        if done == 3:
            raise KeyboardInterrupt

    with pytest.raises(KeyboardInterrupt):
        outcome(SLICE, Workers(progress=interrupt), checkpoint=Checkpoint(SLICE, tmp_path / "c"))
    resumed = Checkpoint(SLICE, tmp_path / "c")
    assert len(resumed.done) == 3 < resumed.shards
    assert outcome(SLICE, checkpoint=resumed) == outcome(SLICE)


@pytest.mark.parametrize(
    ("damage", "job", "cause"),
    [
        (lambda text: text[: len(text) // 2], SLICE, "damaged or not a checkpoint"),
        (lambda text: text.replace('"markets": ', '"markets": 1', 1), SLICE, "does not match its checksum"),
        (str, replace(SLICE, space=Space(2, 2)), "other options: one-to-one was True"),
        (str, replace(SLICE, claims=SLICE.claims[:1]), "other options; pass --claim"),
    ],
)
def test_a_checkpoint_that_is_damaged_or_foreign_is_named_and_kept(tmp_path, damage, job, cause):
    path = tmp_path / "saved.json"
    run_shards(SLICE, checkpoint=Checkpoint(SLICE, path))
    path.write_text(text := damage(path.read_text()))
    with pytest.raises(InputError, match=f"saved.json: .*{cause}"):
        Checkpoint(job, path)
    assert path.read_text() == text


KILLED_AFTER_ONE_SHARD = """
import runpy, signal
from verify.search.sweep import checkpoint

def add_and_die(self, part, totals, add=checkpoint.Checkpoint.add):
    add(self, part, totals)
    signal.raise_signal(signal.SIGKILL)

checkpoint._SECONDS_BETWEEN_WRITES = -1
checkpoint.Checkpoint.add = add_and_die
runpy.run_module("verify.cli", run_name="__main__")
"""


@pytest.mark.slow
def test_a_killed_process_resumes_with_the_same_totals(tmp_path):
    job = replace(
        JOB,
        space=Space(2, 3, one_to_one=True),
        claims=tuple(LDA.claims(["theorem-1"])),
        runner=Runner.READABLE,
    )
    job, path = replace(job, sample=Sample(300)), tmp_path / "saved.json"
    options = (
        "--students 2 --schools 3 --one-to-one --claim theorem-1 --engine readable --sample 300 --jobs 1"
    )
    command = [sys.executable, "-c", KILLED_AFTER_ONE_SHARD, "sweep", *options.split(), "--checkpoint", path]
    assert subprocess.run(command, check=False).returncode == -signal.SIGKILL
    resumed = Checkpoint(job, path)
    assert len(resumed.done) == 1 < resumed.shards
    assert outcome(job, checkpoint=resumed) == outcome(job)
