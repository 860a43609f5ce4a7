"""Each module parses one kind of container into a Table."""
