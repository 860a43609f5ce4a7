"""The nearest rows for every row."""
