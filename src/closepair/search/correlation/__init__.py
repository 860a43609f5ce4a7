"""The most correlated pairs among the rows of a numeric matrix."""
