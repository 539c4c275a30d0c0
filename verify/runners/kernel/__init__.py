"""The kernel: a compiled copy of LDA for runs by the million, and its check against `lda.mechanism`."""
