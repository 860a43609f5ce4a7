"""Each module parses one kind of container into Tables. `load` is the way in."""
