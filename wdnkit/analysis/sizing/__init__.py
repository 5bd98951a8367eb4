"""Least-cost pipe diameters from a catalogue."""
