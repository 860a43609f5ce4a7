"""Each module parses one kind of container into Tables. `load.load` is the entry point."""
