"""What the suite `grammars` measures with."""
