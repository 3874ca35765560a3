"""Between the library's objects and the messages of pearl.proto, both ways, with nothing lost."""
