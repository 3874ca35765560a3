"""The terms of a long list that some words sound or look most like."""
