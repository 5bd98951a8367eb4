"""How far a believable state may be from exact. Each is well above a solver's round-off, and too small to matter."""

HEAD_M = 0.05  # as in the cross-check
HEAD_SHARE = 1e-4  # of a head, for those so absurd that centimetres are lost in rounding
FLOW_LPS = 0.1  # as in the cross-check
FLOW_SHARE = 1e-3  # of the largest flow, since the engine's accuracy is relative
TRICKLE_LPS = 0.01  # a smaller flow has no direction to speak of
