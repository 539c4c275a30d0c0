"""A season of live interviews, which people hold over days or weeks. docs/season.md is the user's guide.

The modules of this package share these words:

- An interview is **due** if the policy has asked for it and the log has no outcome of it yet.
- An **outcome** is two **places**: for the student and then the school, how many entries of its known order
  it prefers to the new partner.
- A **side** is an index into a pair: 0 for the student and 1 for the school. So `pair[side]` is the agent in
  question, and `pair[1 - side]` its **partner**.
"""
