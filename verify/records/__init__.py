"""Decides whether the interviews that were held prove the matching that was announced, for `lda audit`.

`record` reads the interviews and the matching from files. `gaps` looks for ways in which the matching may be
wrong.
"""
