"""From the source of a mechanism to its transitions, as formulas. The proof trusts this package."""
