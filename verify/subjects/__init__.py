"""The *subject*: the policy that a command judges, however it was given.

`subject.py` loads and runs it. `program.py` makes a policy of a program in any language, which it talks to
through `pipes.py`. `versions.py` hashes a policy's files, so that a later command can tell if it has changed.
"""
