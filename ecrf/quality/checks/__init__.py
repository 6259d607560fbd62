"""The checks. Each is a function from the data under check to its findings."""
