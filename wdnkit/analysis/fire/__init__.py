"""Fire flow: what a hydrant must give, the test of each one, where a fire goes, and whether storage lasts."""
