"""Word strings: recognizers' JSON, N-best lists, CTM and trn, references, and our own results."""
