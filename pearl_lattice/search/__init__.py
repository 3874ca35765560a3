"""The chart, its agendas, partial parses and fragment states."""
