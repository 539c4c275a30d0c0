"""`python -m verify.cli`."""

from verify.cli.entry import main

if __name__ == "__main__":
    main()
