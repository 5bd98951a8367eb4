"""Loop-flow corrections, as taught and by Newton steps. Shares no solving code with the engine.

A model (`model_circuit`) or a textbook problem (`problem`) becomes a `Circuit`, which `textbook` or `newton` solves.
`solver` turns the answer into a result, and `worksheet` sets out the trials.
"""
