"""The parts of the `recognizers` and `neural` suites."""
