"""Fills the template. The page is one file, which asks for nothing else."""

from __future__ import annotations

import base64
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import Any

import jinja2

from closepair.advice import in_shell
from closepair.errors import MissingExtraError
from closepair.pictures.decode import UnreadableError, each_picture, opened, pillow
from closepair.pictures.naming import Naming
from closepair.pictures.report.groups import Groups
from closepair.reading.source.pictures import is_picture
from closepair.writing.targets import Target

_LARGE_SIDE, _SMALL_SIDE = 360, 200  # Pixels of a thumbnail.
_MOST_LARGE = 2000
_THUMBNAILS_A_SCRIPT = 200


@dataclass(frozen=True)
class Page:
    inputs: Sequence[Naming]
    groups: Groups
    suggests: bool  # Whether the rows that have a keeper start out as dropped.
    with_thumbnails: bool
    remarks: Sequence[str]  # What its reader should know, beside the notes on the inputs.

    @classmethod
    def of(cls, inputs: Sequence[Naming], groups: Groups, suggests: bool) -> Page:
        remarks = []
        try:
            with_thumbnails = any(naming.has_pictures for naming in inputs) and bool(pillow())
        except MissingExtraError as error:
            with_thumbnails = False
            remarks.append(f"The page has no thumbnails: {error}")
        for side, naming in enumerate(inputs):
            naming.check(record for its_side, record in groups.items if its_side == side)
            remarks += naming.notes
        if inputs[1:] and (shared := _shared_file(inputs, groups.items)):
            suggests = False
            remarks.append(f"Both inputs hold the file {shared}, so the page drops nothing unasked")
        return cls(inputs, groups, suggests, with_thumbnails, remarks)

    def write(self, target: Target, progress: bool, threads: int | None) -> None:
        files = resources.files(__package__)
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        template = environment.from_string((files / "page.html").read_text("utf-8"))
        paths = [self.inputs[side].path(record) for side, record in self.groups.items]
        pieces = template.generate(
            inputs=[naming.argument for naming in self.inputs],
            groups=self.groups,
            notes=[
                *(in_shell(note) for one in self.inputs for note in one.vectors._notes),
                *self.remarks,
            ],
            with_thumbnails=self.with_thumbnails,
            data=self._data(),
            thumbnails=self._thumbnails(paths, progress, threads) if self.with_thumbnails else (),
            style=(files / "page.css").read_text("utf-8"),
            script=(files / "page.js").read_text("utf-8"),
        )
        with target.open() as stream:
            stream.writelines(piece.encode(errors="backslashreplace") for piece in pieces)

    def _data(self) -> dict[str, Any]:
        return {
            "inputs": [naming.argument for naming in self.inputs],
            "sizes": [len(naming.vectors) for naming in self.inputs],
            "noun": "picture" if self.with_thumbnails else "row",
            "unit": self.inputs[0].vectors._rows.alphabet.unit[:-1],
            "suggests": self.suggests,
            "items": [self._item(side, record) for side, record in self.groups.items],
            "namesakes": list(self._namesakes()),
            "radii": list(self.groups.by_radius),
            "groups": list(self.groups.by_radius.values()),
        }

    def _item(self, side: int, record: int) -> dict[str, Any]:
        naming = self.inputs[side]
        item: dict[str, Any] = {
            "side": side,
            "name": naming.name(record),
            "line": naming.line(record),
        }
        if (pictures := naming.vectors._records.pictures) is not None:
            facts = pictures.widths, pictures.heights, pictures.sizes
            item["facts"] = [int(fact[record]) for fact in facts]
        return item

    def _namesakes(self) -> Iterator[list[int | None]]:
        """Sets of items that are one file. None stands for the records that the page lacks."""
        places = {item: place for place, item in enumerate(self.groups.items)}
        for side, naming in enumerate(self.inputs):
            for same in naming.namesakes([record for its, record in places if its == side]):
                yield list(dict.fromkeys(places.get((side, record)) for record in same))

    def _thumbnails(
        self, paths: Sequence[Path | None], progress: bool, threads: int | None
    ) -> Iterator[dict[int, str]]:
        """In the order in which they are first seen, a few at a time, so that none is held long."""
        widest, *_ = reversed(self.groups.by_radius.values())
        order = [*dict.fromkeys([*(m.item for group in widest for m in group), *range(len(paths))])]
        make = partial(_thumbnail, side=_LARGE_SIDE if len(paths) <= _MOST_LARGE else _SMALL_SIDE)
        made = each_picture(make, [paths[item] for item in order], "thumbnails", progress, threads)
        numbered = zip(order, made, strict=True)
        while some := dict(islice(numbered, _THUMBNAILS_A_SCRIPT)):
            yield some


def _thumbnail(path: Path | None, side: int) -> str:
    """A JPEG in base64, or nothing."""
    try:
        if path is None or not path.is_file() or not is_picture(path):
            return ""
        with opened(path, "RGB", side // 2) as (image, _, _):
            image.thumbnail((side, side))
            image.info.clear()  # Such as where it was taken.
            image.save(file := io.BytesIO(), "JPEG", quality=70, optimize=True)
    except (UnreadableError, OSError, ValueError):
        return ""
    return base64.b64encode(file.getvalue()).decode()


def _shared_file(inputs: Sequence[Naming], items: Sequence[tuple[int, int]]) -> str | None:
    """Such a file matches itself, and its copies match each other both ways."""
    lines: list[dict[str, str]] = [{}, {}]
    for side, record in items:
        if (path := inputs[side].path(record)) is not None:
            lines[side][os.path.realpath(path)] = str(path)
    return next((path for real, path in lines[0].items() if real in lines[1]), None)
