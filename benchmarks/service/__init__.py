"""The parts of the `service` suite. Every server here is started by the suite, on loopback."""
