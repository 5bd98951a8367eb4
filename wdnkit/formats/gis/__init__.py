"""GeoJSON points and lines, to and from a network. Properties are read like the columns of a table."""
