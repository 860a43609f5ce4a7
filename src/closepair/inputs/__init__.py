"""From whatever the user passed or named, to rows of one space that can be compared."""
