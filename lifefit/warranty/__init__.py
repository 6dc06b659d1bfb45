"""Warranty claims: from claims and sales to a forecast and a reserve."""

from lifefit.warranty.book import Book, read
from lifefit.warranty.results import WarrantyForecast, WarrantyTable

__all__ = ["Book", "WarrantyForecast", "WarrantyTable", "read"]
