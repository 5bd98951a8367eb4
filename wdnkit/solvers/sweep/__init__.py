"""Solves many states of one network at once: a fire at each hydrant, or each main out.

This folder prepares the tables with NumPy. Only `kernels/` imports Numba, and only `compiling.py` imports that.
"""
