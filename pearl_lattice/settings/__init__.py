"""The numbers that were chosen, in a module for each pipeline. Those here serve more than one."""

COVER_NATS = -5.0  # for a string that is no sentence, so that a whole parse wins where there is one
RECOGNIZER_STRINGS = 50  # strings behind a confidence under profile `recognizer`; later ones hold little probability
OPEN_BEAM_NATS = 1e6  # keeps every arc but those that are ruled out
