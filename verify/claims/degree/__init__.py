"""The degree of a school side: its rings, and the student sides that a ring's strict links defeat."""
