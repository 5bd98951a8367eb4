"""The limits and conventions of EPANET's own reader, which ours follows and our writer must respect."""

LONGEST_LABEL = 31  # bytes
LONGEST_COMMENT = 250  # bytes; EPANET holds 255
LONGEST_LINE = 1000  # characters; EPANET reads 1,024 at a time
MOST_MULTIPLIERS_ON_A_LINE = 39  # EPANET reads 40 tokens, and the first is the label

FALLBACK_PATTERN = "1"  # the default pattern of a file that names none

# Up to these, an option is a value in the file's units. Above them it is relative to water, or to chlorine in water.
LARGEST_ABSOLUTE_VISCOSITY = 1e-3
LARGEST_ABSOLUTE_DIFFUSIVITY = 1e-4
