"""The colours of maps and charts. Those that carry meaning stay apart under colour blindness."""

BLUE = "#0072B2"
VERMILION = "#D55E00"
GREEN = "#009E73"
PURPLE = "#B0579A"
ORANGE = "#E69F00"
SKY_BLUE = "#56B4E9"
BLACK = "#1A1A1A"
MID_GREY = "#7A7A7A"
# For the lines of a chart, in turn.
SERIES = (BLUE, VERMILION, GREEN, PURPLE, ORANGE, SKY_BLUE, BLACK, MID_GREY)

# For values within their limits, from low to high.
LIGHT_BLUE = "#8CC4E8"
MID_BLUE = "#3A8FC7"
DARK_BLUE = "#0B4A82"

PALE_BLUE = "#CFE4F3"
PALE_GREY = "#E3E7EB"
LIGHT_GREY = "#B8BEC4"
DARK_GREY = "#555555"
BROWN = "#7A6348"
SAND = "#EDE4D6"
