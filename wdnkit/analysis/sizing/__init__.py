"""Least-cost pipe diameters from a catalogue.

`design.size_pipes` is the way in. It lists what each pipe may be (`pipe_sizes`), runs the `search`, which has every
design judged by `evaluation`, and leaves the last word to a real run (`confirmation`).
"""
