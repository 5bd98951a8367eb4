"""The hand calculations that come before a model. Each returns a Calculation that prints its working."""
