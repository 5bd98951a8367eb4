"""Pure formulas in base SI: head loss, friction, water properties and pump curves."""
