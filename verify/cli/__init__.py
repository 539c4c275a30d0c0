"""The `lda` command. Each module is a shell over a public function, which is loaded only when it runs."""

from verify.cli.entry import main

__all__ = ["main"]
