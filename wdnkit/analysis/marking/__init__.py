"""Marks a hand calculation: reads the sheet, follows its working, and names the slips."""
