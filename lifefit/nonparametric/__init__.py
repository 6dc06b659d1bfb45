"""The public calls that assume no distribution, and their results."""
