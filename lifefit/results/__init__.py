"""What every result offers, and what every estimate of a life answers."""
