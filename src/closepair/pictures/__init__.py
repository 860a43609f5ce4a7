"""Folders of pictures: their hashes, the names of their files, and the page of duplicates."""
