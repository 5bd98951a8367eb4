"""EPANET input files.

In: `reader` has `lines` split the text into sections, and gives each to its `*_section(s)` module. Those share one
`context.Reading`, and fill its draft. Out: `writer` joins the sections from `element_writer` and `settings_writer`.
`extras` reads and writes what EPANET has no place for.
"""
