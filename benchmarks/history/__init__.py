"""Gating a change on the asv benchmarks, and the proof that the gate works."""
