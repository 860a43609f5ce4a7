"""The page of duplicates that `--report` writes."""
