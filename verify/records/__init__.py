"""Whether the interviews that were held prove the matching that was announced."""
