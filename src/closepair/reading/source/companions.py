"""Tells by their names which files belong to a picture.

IMG_1.JPG      IMG_1.CR2, IMG_1.MOV, IMG_1.xmp, IMG_1.CR2.xmp, IMG_1.JPG.json
IMG_1(2).JPG   IMG_1.JPG.supplemental-metadata(2).json, as Google Takeout names it
images/a.jpg   labels/a.txt, as in a data set
"""

from __future__ import annotations

import os
import re
from collections import defaultdict
from collections.abc import Iterator
from contextlib import suppress
from pathlib import Path

SIDECAR = "sidecar"  # It only describes the picture. The other kinds have value of their own.
_ENDINGS = {
    "raw file": "3fr ari arw cr2 cr3 crw dcr dng erf fff gpr iiq k25 kdc mef mos mrw nef nrw orf "
    "pef raf raw rw2 rwl sr2 srf srw x3f",
    "video": "mov mp mp4 m4v",
    "edits": "xmp aae pp3 arp dop on1 psd xcf",
    "sound": "wav",
    SIDECAR: "json txt xml yaml yml caption",
}
_KINDS = {f".{ending}": kind for kind, endings in _ENDINGS.items() for ending in endings.split()}
_TAKEOUT = re.compile(r"(?P<stem>.+?)(?P<ending>\.\w{3,4})(\.s[-a-z]*|\.)?(?P<copy>\(\d+\))?\.json")
_LONGEST_IN_TAKEOUT = 46  # Takeout cuts a longer name to this length before ".json".


def kind_of(path: Path) -> str | None:
    """Return the kind of companion that the file's ending stands for, or None."""
    return _KINDS.get(path.suffix.lower())


class Companions:
    """Finds the companions of pictures, and lists each folder only once."""

    def __init__(self) -> None:
        self._by_folder: dict[Path, dict[str, list[Path]]] = {}

    def of(self, picture: Path) -> list[Path]:
        name, stem = picture.name.casefold(), picture.stem.casefold()
        beside = self._in(picture.parent)
        found = [path for key in (name, stem) for path in beside.get(key, ())]
        cut = beside.get(name[:_LONGEST_IN_TAKEOUT], ())
        found += [path for path in cut if path.suffix == ".json"]
        if "images" in (parts := picture.parent.parts):
            last = len(parts) - 1 - parts[::-1].index("images")
            labels = self._in(Path(*parts[:last], "labels", *parts[last + 1 :]))
            found += [path for path in labels.get(stem, ()) if kind_of(path) == SIDECAR]
        return sorted(set(found))

    def _in(self, folder: Path) -> dict[str, list[Path]]:
        if folder not in self._by_folder:
            found = defaultdict(list)
            with suppress(OSError), os.scandir(folder) as entries:
                for entry in entries:
                    for name in _accompanied(entry.name.casefold()):
                        if not entry.is_dir():
                            found[name].append(folder / entry.name)
            self._by_folder[folder] = dict(found)
        return self._by_folder[folder]


def _accompanied(name: str) -> Iterator[str]:
    """Yield the names and stems of the pictures that a file of this name would belong to."""
    if name.endswith(".mp"):  # Google's PXL.MP is the video of PXL.MP.jpg.
        yield name
    if takeout := _TAKEOUT.fullmatch(name):
        name = f"{takeout['stem']}{takeout['copy'] or ''}{takeout['ending']}.json"
    while (parts := os.path.splitext(name))[1] in _KINDS:  # noqa: PTH122
        yield (name := parts[0])
