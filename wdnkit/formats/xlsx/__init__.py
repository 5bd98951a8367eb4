"""Adds to someone else's workbook, and leaves the rest of it as it is."""
