"""Each solver takes a Network and returns the same Result."""
