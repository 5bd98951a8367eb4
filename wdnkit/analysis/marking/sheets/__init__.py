"""Reads a Hardy Cross sheet, however it is laid out."""
