import gc
import pickle
from functools import partial
from hashlib import sha256

import pytest
from hypothesis import HealthCheck, settings
from typer.testing import CliRunner

from enumerate import strategies
from verify.cli.app import app
from verify.proof.all_sizes import prover, sanity, smtlib
from verify.runtime.workers import cores_for
from verify.search import fast_engine_check, large_markets, quick, repeated_runs

settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    max_examples=60,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")
gc.set_threshold(1_000_000, 50, 100)


@pytest.hookimpl(optionalhook=True)
def pytest_xdist_auto_num_workers():
    return cores_for(None)


@pytest.fixture(autouse=True)
def few_hash_seeds(monkeypatch, request):
    """Each costs a new process, in every test that judges a policy."""
    if not request.node.get_closest_marker("all_hash_seeds"):
        monkeypatch.setattr(repeated_runs, "SEEDS", 2 if "determinism" in request.node.path.name else 1)


@pytest.fixture(autouse=True)
def drawn_once(monkeypatch, request, tmp_path_factory):
    """A seed always draws the same cases, which `test_sources.py` checks. The other tests share them.

    They are kept in files, since a worker may be the one to draw them.
    """
    folder = tmp_path_factory.getbasetemp()

    def generate(markets, real=strategies.generate, **options):
        file = folder / f"drawn-{sha256(repr((markets, options)).encode()).hexdigest()}"
        if not file.exists():
            file.with_suffix(".new").write_bytes(pickle.dumps(real(markets, **options)))
            file.with_suffix(".new").rename(file)
        return pickle.loads(file.read_bytes())

    if request.node.path.name != "test_sources.py":
        monkeypatch.setattr(strategies, "generate", generate)


_ANSWERED = {}


@pytest.fixture(autouse=True)
def decided_once(monkeypatch):
    """z3's answer depends only on the text and the budget, and edited mechanisms share most obligations."""

    def ask_z3(text, budget):
        if (key := (text.partition("\n")[2], budget)) not in _ANSWERED:
            _ANSWERED[key] = smtlib.ask_z3(text, budget)
        return _ANSWERED[key]

    for module in (prover, sanity):
        monkeypatch.setattr(module, "ask_z3", ask_z3)


@pytest.fixture
def fewer_large_markets(monkeypatch):
    """For a test that is not about the largest markets, which take seconds."""
    monkeypatch.setattr(large_markets, "LARGE_SIZES", large_markets.LARGE_SIZES[:2])
    monkeypatch.setattr(
        fast_engine_check, "SIZES", {large_markets.LARGE_SIZES[0]: 4, large_markets.LARGE_SIZES[1]: 1}
    )


@pytest.fixture
def short_fuzz(monkeypatch):
    """For a test of `verify` that is not about what the fuzzer finds."""
    monkeypatch.setattr(quick, "Fuzzing", partial(quick.Fuzzing, examples=20))


@pytest.fixture
def cli(tmp_path, monkeypatch):
    """Runs the command in this process, in an empty folder, and checks its exit code."""
    monkeypatch.chdir(tmp_path)
    monkeypatch.delenv("COLUMNS", raising=False)

    def invoke(*arguments, code=0, typed=None):
        result = CliRunner().invoke(app, list(map(str, arguments)), input=typed, catch_exceptions=False)
        assert result.exit_code == code, result.output
        return result

    return invoke
