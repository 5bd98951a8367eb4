"""Networks to and from files and other programs."""
