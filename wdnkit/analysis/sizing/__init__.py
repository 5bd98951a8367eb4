"""Least-cost pipe diameters from a catalogue.

`design.size_pipes` is the way in. It lists what each pipe may be (`pipe_sizes`), runs the `search`, which has every
design judged by `evaluation`, and leaves the last word to a real run (`confirmation`).

`upgrade.Upgrader` is the way in for a network that stands. Its `upgrade_search` relays whole `streets` until each
`duty` is met, and `hindrances` says why the rest is `unmended`.
"""
