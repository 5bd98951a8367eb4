"""Each pipe, or each segment between isolation valves, out of service in turn."""
