"""Reads every table by one way through.

    source/       files and pipes, less their compression and encoding
    containers/   each format as a Table, and many files as one
    vectors/      a Table as Vectors; or series/ as numbers

Whatever is told from the look of the content is in guess/. A guess only proposes: every cell is
then checked, and what does not fit is refused. Arrow is imported once there is something to parse.
"""
