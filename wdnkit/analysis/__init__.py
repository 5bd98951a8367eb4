"""What is asked of solved networks: rules, comparisons, fire flow, outages and sizing."""
