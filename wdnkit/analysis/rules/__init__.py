"""The design rules: their limits, the packs that set them, and the judge that applies them."""
