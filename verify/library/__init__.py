"""The public functions and their results.

Each chooses the engines for a call, and a command is a shell over it.
"""
