"""What `game.py` finds out about cautious policies, compiled, for the many markets of a sweep."""
