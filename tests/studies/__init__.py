"""Simulations with a known truth. Tests run them briefly, and ``benchmarks/`` at full size."""
