"""Each scheme chooses rounds and owns the proof that a close pair meets in one."""
