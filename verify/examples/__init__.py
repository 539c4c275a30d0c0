"""Small markets on which `lda verify` judges every claim afresh. They hold no verdicts and no truths."""

from pathlib import Path

from lda import Market
from lda.formats import read_market


def example_markets() -> dict[str, Market]:
    """Each example by its name."""
    return {path.stem: read_market(path) for path in sorted(Path(__file__).parent.glob("*.json"))}
