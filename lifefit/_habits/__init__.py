"""Errors that answer another library's name with lifefit's own."""
