"""Every market of one size at once, with everything symbolic."""
