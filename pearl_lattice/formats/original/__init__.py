"""`--output original`: a transcript written back as it came, with only the changes made in it."""
