"""The public functions. Each reads its inputs, chooses their space, and asks a question."""
