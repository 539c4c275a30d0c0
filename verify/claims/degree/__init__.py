"""The degree of a school side: its rings, and the student sides built from them. See docs/degree.md."""
