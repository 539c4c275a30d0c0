"""Proofs for all sizes, by inductive invariants."""
