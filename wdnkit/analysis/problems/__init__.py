"""Findings grouped into problems, with their causes and remedies; what changed since a baseline; waivers."""
