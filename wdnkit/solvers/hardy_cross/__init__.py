"""Loop-flow corrections, as taught and by Newton steps. Shares no solving code with the engine."""
