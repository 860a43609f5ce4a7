"""A folder of pictures as a table of their hashes."""
