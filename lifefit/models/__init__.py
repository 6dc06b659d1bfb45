"""One file for each kind of life model. None knows of optimisers, bounds or pandas."""
