"""Whose policy is judged, and how it is called."""
