"""Lets `python -m verify.cli` run the `lda` command."""

from verify.cli import main

if __name__ == "__main__":
    main()
