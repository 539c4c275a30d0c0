"""Spaces of tierings, profiles, sequences and markets.

Write `from enumerate.markets import ...`: a plain `import enumerate` would hide the builtin.
"""
