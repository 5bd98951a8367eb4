"""A hand calculation, given back marked."""
