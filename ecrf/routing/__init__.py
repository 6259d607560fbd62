"""Who serves this place? Policy, the answer, and the steps that explain it."""
