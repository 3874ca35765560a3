"""The numbers that were chosen, in a module for each pipeline. Those here serve more than one."""

COVER_NATS = -5.0  # for a string that is no sentence, so that a whole parse wins where there is one
RECOGNIZER_STRINGS = 50  # strings behind a confidence under profile `recognizer`; later ones hold little probability
OPEN_BEAM_NATS = 1e6  # keeps every arc but those that are ruled out

# The recognizer's evidence.
RIVALS = 24  # its best strings, among which a word's sureness is reckoned
OPEN_RIVALS = 16  # the same, while the utterance is unfinished
RIVAL_BEAM_NATS = 40.0  # a string further behind is no rival
MOST_MASS = 1.05  # the most that true probabilities add up to, rounding and all
TOKENS_PER_WORD = 1.3  # about what word-piece recognizers take their means over
