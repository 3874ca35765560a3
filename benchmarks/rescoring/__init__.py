"""Parts of the suites that measure lattice rescoring."""
