"""What a user adds to a model: n-grams, dictionaries, idioms and symbol tables."""
