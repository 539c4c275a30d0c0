"""Every market of a size, in resumable shards."""
