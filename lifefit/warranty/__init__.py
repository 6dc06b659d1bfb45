"""Warranty claims: from claims and sales to a forecast and a reserve."""
