"""A second LDA, compiled, and its check against the readable one."""
