"""The `lda` command. Its modules import an engine only when a command runs, so that it starts fast."""

from verify.cli.app import main

__all__ = ["main"]
