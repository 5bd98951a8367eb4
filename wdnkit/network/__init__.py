"""The network, what can be done to it, and what can be said about it without a solve."""
