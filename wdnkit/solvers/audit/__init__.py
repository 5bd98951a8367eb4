"""Whether a state is believable. Every solver's every answer is held against physics here: start at `state_audit`."""
