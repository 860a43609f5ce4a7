"""Reads an input of any format in three steps.

    source/       decompresses and decodes files and pipes
    containers/   parses each format into a Table, and stacks the tables of many files
    vectors/      turns a Table into bits or letters

For other kinds of rows, the last step is in series/, categories/, molecules/, sets/ or
embeddings.py. Everything that is inferred from the look of the content is in guess/. A guess only
proposes: every cell is then checked, and one that does not fit is refused. Arrow is not imported
until there is something to parse.
"""
