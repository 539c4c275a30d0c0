"""The public functions. Each command is a shell over one of them."""
