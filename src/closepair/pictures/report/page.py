"""Fills the template of the page, which is one self-contained file."""

from __future__ import annotations

import base64
import hashlib
import io
import os
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import cache, partial
from importlib import resources
from itertools import islice
from pathlib import Path
from typing import Any
from urllib.parse import quote

import jinja2

from closepair import spill
from closepair.advice import in_shell
from closepair.errors import MissingExtraError
from closepair.pictures.album import Album
from closepair.pictures.decode import UnreadableError, each_picture, opened, pillow
from closepair.pictures.naming import Naming
from closepair.pictures.pixels import on_grey
from closepair.pictures.report.checked import UNCHECKED
from closepair.pictures.report.groups import Member, PageGroups
from closepair.reading.molecules.fingerprints import drawing
from closepair.reading.source.listing import expanded
from closepair.results import counted
from closepair.writing.targets import Target

# The sides of thumbnails, in pixels. The large view shows the file itself, so only a file that a
# browser cannot show needs the largest. With more than _MOST_LARGE pictures, all are small.
_LARGEST_SIDE, _LARGE_SIDE, _SMALL_SIDE = 900, 360, 200
_FOR_BROWSERS = (".jpg", ".jpeg", ".jfif", ".png", ".webp", ".gif", ".avif", ".bmp")
_MOST_LARGE = 2000
_THUMBNAILS_A_SCRIPT = 200
# The texts share this many characters, but no text is cut shorter than the second number.
_MOST_CHARACTERS, _LEAST_CHARACTERS = 30_000_000, 1000


@dataclass(frozen=True)
class Page:
    album: Album
    groups: PageGroups
    suggests: bool  # Whether the rows that have a keeper start out as dropped.
    has_slider: bool
    with_thumbnails: bool
    remarks: Sequence[str]  # What its reader should know, beside the notes on the inputs.

    @property
    def inputs(self) -> Sequence[Naming]:
        return self.album.inputs

    @property
    def _draws(self) -> bool:
        return not self.with_thumbnails and _are_molecules(self.inputs) and not _why_no_drawings()

    @property
    def _has_texts(self) -> bool:
        return any(naming.vectors._records.texts is not None for naming in self.inputs)

    @property
    def _noun(self) -> str:
        if self.with_thumbnails:
            return "picture"
        return "molecule" if self._draws else "text" if self._has_texts else "row"

    @property
    def _unit(self) -> str:
        return self.inputs[0].vectors._content.unit[:-1]

    @classmethod
    def of(cls, album: Album, groups: PageGroups, suggests: bool, *, has_slider: bool) -> Page:
        inputs, remarks = album.inputs, []
        try:
            with_thumbnails = any(naming.has_pictures for naming in inputs) and bool(pillow())
        except MissingExtraError as error:
            with_thumbnails = False
            remarks.append(f"The page has no thumbnails: {error}")
        if _are_molecules(inputs) and (cause := _why_no_drawings()):
            remarks.append(f"The page has no drawings: {cause}")
        members = (m for group in groups.by_radius[max(groups.by_radius)] for m in group)
        if unchecked := sum(member.match == UNCHECKED for member in members):
            remarks.append(
                f"The page does not mark {counted(unchecked, 'match', 'matches')} to drop, whose "
                "pictures are gone, broken or not to be found from here"
            )
        for side, naming in enumerate(inputs):
            naming.check(record for its_side, record in groups.items if its_side == side)
            remarks += naming.notes
        if inputs[1:] and (shared := _shared_file(inputs, groups.items)):
            suggests = False
            remarks.append(f"Both inputs hold the file {shared}, so the page drops nothing unasked")
        return cls(album, groups, suggests, has_slider, with_thumbnails, remarks)

    def write(self, target: Target, progress: bool, threads: int | None) -> None:
        files = resources.files(__package__)
        environment = jinja2.Environment(autoescape=True, undefined=jinja2.StrictUndefined)
        environment.policies["json.dumps_kwargs"] = {"separators": (",", ":")}
        template = environment.from_string((files / "page.html").read_text("utf-8"))
        numbers = [self.album.number(side, record) for side, record in self.groups.items]
        if self.with_thumbnails:
            self.album.each(self.album.facts, numbers, "reading")
        pieces = template.generate(
            inputs=[naming.argument for naming in self.inputs],
            groups=self.groups,
            notes=[
                *(in_shell(note) for one in self.inputs for note in one.vectors._notes),
                *self.remarks,
            ],
            with_thumbnails=self.with_thumbnails,
            data=self._data(target),
            with_drawings=self._draws,
            with_texts=self._has_texts,
            thumbnails=self._thumbnails(numbers, progress, threads)
            if self.with_thumbnails or self._draws
            else (),
            style=(files / "page.css").read_text("utf-8"),
            script="".join(
                (files / name).read_text("utf-8") for name in ("differences.js", "page.js")
            ),
        )
        with target.open() as stream:
            stream.writelines(piece.encode(errors="backslashreplace") for piece in pieces)

    def _data(self, target: Target) -> dict[str, Any]:
        items = [self._item(side, record, target) for side, record in self.groups.items]
        if has_texts := self._has_texts:
            self._add_texts(items)
        return {
            # The browser remembers the choices under this key, and so only for these very files.
            "key": hashlib.sha256(ascii([self.suggests, items]).encode()).hexdigest()[:24],
            "hasSlider": self.has_slider,
            "inputs": [naming.argument for naming in self.inputs],
            "sizes": [len(naming.vectors) for naming in self.inputs],
            "noun": self._noun,
            "unit": None if self.groups.are_similarities else self._unit,
            "thumbnailType": "svg+xml" if self._draws else "jpeg",
            "suggests": self.suggests,
            "items": items,
            "namesakes": list(self._namesakes()),
            "radii": list(self.groups.by_radius),
            "groups": [
                [[_member(member, has_texts) for member in group] for group in groups]
                for groups in self.groups.by_radius.values()
            ],
        }

    def _item(self, side: int, record: int, target: Target) -> dict[str, Any]:
        naming = self.inputs[side]
        item: dict[str, Any] = {
            "side": side,
            "name": naming.name(record),
            "line": naming.line(record),
        }
        if (pictures := naming.vectors._records.pictures) is not None:
            facts = pictures.widths, pictures.heights, pictures.sizes
            item["facts"] = [int(fact[record]) for fact in facts]
        number = self.album.number(side, record)
        if self.with_thumbnails and (found := self.album.facts(number)):
            item["facts"] = [*found.size, self.album.bytes_of(number) or 0]
            item["shot"] = [found.camera_data.get(name, "") for name in ("date", "camera")]
            if (path := naming.path(record)) and _is_for_browsers(path) and not target.is_stream:
                item["address"] = _address(path, expanded(target.name))
        return item

    def _add_texts(self, items: list[dict[str, Any]]) -> None:
        """Give each item its text, cut to an equal share of the page's room."""
        most = max(_LEAST_CHARACTERS, _MOST_CHARACTERS // max(1, len(items)))
        for item, (side, record) in zip(items, self.groups.items, strict=True):
            if (texts := self.inputs[side].vectors._records.texts) is not None:
                text = texts[record].as_py() or ""
                item["text"], item["cut"] = text[:most], max(0, len(text) - most)
                spill.release()

    def _namesakes(self) -> Iterator[list[int | None]]:
        """Yield the sets of items that are one file. None stands for records not on the page."""
        places = {item: place for place, item in enumerate(self.groups.items)}
        for side, naming in enumerate(self.inputs):
            for same in naming.namesakes([record for its, record in places if its == side]):
                yield list(dict.fromkeys(places.get((side, record)) for record in same))

    def _thumbnails(
        self, numbers: Sequence[int], progress: bool, threads: int | None
    ) -> Iterator[dict[int, str]]:
        """Yield the thumbnails in the order of the page, in batches, so that few are held."""
        widest, *_ = reversed(self.groups.by_radius.values())
        order = [
            *dict.fromkeys([*(m.item for group in widest for m in group), *range(len(numbers))])
        ]
        make = partial(_thumbnail, self.album, is_roomy=len(numbers) <= _MOST_LARGE)
        if self._draws:
            make = partial(_drawing, self.album)
        made = each_picture(
            make, [numbers[item] for item in order], "thumbnails", progress, threads
        )
        numbered = zip(order, made, strict=True)
        while some := dict(islice(numbered, _THUMBNAILS_A_SCRIPT)):
            yield some


def _member(member: Member, has_text: bool) -> list[Any]:
    is_judged = member.match or member.why or has_text
    verdict = [member.match, member.why, member.keeper] if is_judged else []
    return [member.item, member.distance, member.is_kept, *verdict]


def _is_for_browsers(path: Path) -> bool:
    return path.suffix.lower() in _FOR_BROWSERS


def _address(path: Path, page: Path) -> str:
    """Return the file's URL relative to the page, which reveals few of the user's folders."""
    try:
        way = Path(os.path.relpath(path.resolve(), page.resolve().parent))
    except ValueError:  # They are on two of Windows' drives.
        return path.resolve().as_uri()
    return "./" + quote(os.fsencode(way.as_posix()))


def _thumbnail(album: Album, number: int, is_roomy: bool) -> str:
    """Return a JPEG in base64, or "" if the picture cannot be read."""
    path = album.path(number)
    side = _LARGE_SIDE if path and _is_for_browsers(path) else _LARGEST_SIDE
    side = side if is_roomy else _SMALL_SIDE
    try:
        with opened(album.picture(number), "RGBA", side // 2) as (whole, _, _):
            image = whole.copy()
            image.thumbnail((side, side))
            image = on_grey(image).convert("RGB")
            image.info.clear()  # The metadata may tell where it was taken.
            image.save(file := io.BytesIO(), "JPEG", quality=70, optimize=True)
    except (UnreadableError, OSError, ValueError):
        return ""
    return base64.b64encode(file.getvalue()).decode()


def _are_molecules(inputs: Sequence[Naming]) -> bool:
    return any(naming.vectors._records.molecules is not None for naming in inputs)


@cache
def _why_no_drawings() -> str:
    """Return why RDKit cannot draw, or "". It needs X11 libraries, which a server may lack."""
    try:
        drawing("C")
    except ImportError as error:
        return str(error)
    return ""


def _drawing(album: Album, number: int) -> str:
    """Return a molecule's SVG in base64, or "". Shown as an image, it can run no script."""
    naming, record = album.place(number)
    if (molecules := naming.vectors._records.molecules) is None:
        return ""
    return base64.b64encode(drawing(molecules[record].as_py()).encode()).decode()


def _shared_file(inputs: Sequence[Naming], items: Sequence[tuple[int, int]]) -> str | None:
    """Return a file on the page that both inputs hold, or None.

    Such a file matches itself, and its copies match both ways, so all of them could be dropped.
    """
    lines: list[dict[str, str]] = [{}, {}]
    for side, record in items:
        if (path := inputs[side].path(record)) is not None:
            lines[side][os.path.realpath(path)] = str(path)
    return next((path for real, path in lines[0].items() if real in lines[1]), None)
