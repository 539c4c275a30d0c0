"""The sweep: every market of one size, in shards that can run anywhere and be resumed.

A `job` says what to sweep, and the `coordinator` hands out its shards. A `shard` goes through its school
sides, has the markets of each marked as a `batch`, and counts them for the claims and for the `census`.
"""
