"""Tells a file's container from its content, and parses it into a Table."""

from __future__ import annotations

from dataclasses import replace

from closepair.io import source
from closepair.io.delimited import parse_delimited
from closepair.io.lines import Lines
from closepair.io.options import Options
from closepair.io.table import Table


def parse(data: bytes, options: Options) -> Table:
    content, _ = source.decompress(data)
    text, _ = source.to_utf8(content)
    return replace(parse_delimited(Lines(text), options))
