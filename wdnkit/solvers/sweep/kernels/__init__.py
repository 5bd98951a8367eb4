"""The compiled part of a sweep. Start at `driver.py`, and then `newton_step.py`. Base SI throughout.

Each of eight lanes solves a case of its own, and one instruction serves them all. No lane reads another, so an answer
does not depend on which cases share the work.
"""
