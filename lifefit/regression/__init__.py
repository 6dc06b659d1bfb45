"""Life as a function of stress."""
