"""Checks of what a fit assumes, each of which gives its cautions."""
