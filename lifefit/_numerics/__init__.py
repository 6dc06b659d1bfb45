"""Roots, maxima and integrals, with no knowledge of life data."""
