"""Counts in words, however large."""

from math import log10


def amount(number: int) -> str:
    """Exact while that is readable, else to two figures."""
    if number < 10**18:
        return f"{number:,}"
    exponent, fraction = divmod(log10(number), 1)
    return f"about {10**fraction:.1f} × 10^{int(exponent)}"


def counted(number: int, noun: str) -> str:
    """ "1 market", "2 markets"."""
    return f"{amount(number)} {noun}{'s' * (number != 1)}"
