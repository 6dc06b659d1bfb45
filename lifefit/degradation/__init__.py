"""Life from readings of wear, drift or strength."""
