"""Markets in people's own tables.

Each layout is a module that proposes `Reading`s of a sheet and reads a sheet under one. `choosing` picks the
readings under which the tables name the same agents, and `assembly` makes the market.
"""
