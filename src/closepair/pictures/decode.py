"""Opens a picture as a viewer shows it, and no larger than is needed."""

from __future__ import annotations

import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import closing, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeVar

import numpy as np

from closepair.engine.progress import Progress
from closepair.errors import import_extra
from closepair.locks import Lock
from closepair.reading.ahead import map_ahead

if TYPE_CHECKING:
    from PIL.Image import Image

Item = TypeVar("Item")
Result = TypeVar("Result")

# Pillow knows more, but hands some to other programs.
_FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF", "AVIF", "HEIF", "JPEG2000", "PPM", "TGA")
_WITH_FRAMES = ("PNG", "WEBP", "GIF", "TIFF", "AVIF", "HEIF")  # In a JPEG they are previews.
_LARGE_PIXELS = 30_000_000
_one_large = Lock()
_TRANSPOSES = {2: 0, 3: 3, 4: 1, 5: 5, 6: 4, 7: 6, 8: 2}  # From EXIF's numbers to Pillow's.


class UnreadableError(Exception):
    """Its message says why."""


class Decoded(NamedTuple):
    image: Image  # Upright, and opaque.
    size: tuple[int, int]  # Before any reduction.
    has_frames: bool


@cache
def pillow() -> Any:
    image = import_extra("PIL.Image", "images")
    import_extra("pillow_heif", "images").register_heif_opener()
    image.init()
    return image


@contextmanager
def opened(path: Path, mode: str, least_side: int) -> Iterator[Decoded]:
    """A JPEG is decoded at the smallest scale that leaves each side that long."""
    formats = [name for name in _FORMATS if name in pillow().OPEN]
    with _explained():
        file = pillow().open(path, formats=formats)
    with file:
        with _explained():
            size = file.size
            has_frames = file.format in _WITH_FRAMES and getattr(file, "is_animated", False)
            file.draft(mode, (least_side, least_side))
        is_reduced = file.size != size
        with _one_large if file.width * file.height > _LARGE_PIXELS else nullcontext():
            with _explained():
                file.load()  # TIFF and HEIC turn themselves here.
                size, image = size if is_reduced else file.size, _opaque(file, mode)
            if (transpose := _TRANSPOSES.get(_orientation(file))) is not None:
                image = image.transpose(pillow().Transpose(transpose))
                size = size if transpose in (0, 1, 3) else (size[1], size[0])
            yield Decoded(image, size, has_frames)


def each_picture(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    doing: str,
    progress: bool,
    threads: int | None,
) -> Iterator[Result]:
    """Like `map`, on all cores, with a bar. Pillow lets go of the GIL while it works."""
    with warnings.catch_warnings(), closing(Progress(progress, doing)) as bar:
        warnings.filterwarnings("ignore", module=r"PIL\.")  # Of odd metadata, and of large sizes.
        bar.expect(len(items))
        with closing(map_ahead(work, items, threads, are_long=True)) as results:
            for result in results:
                yield result
                bar.advance(1)


@contextmanager
def _explained() -> Iterator[None]:
    try:
        yield
    except pillow().UnidentifiedImageError:
        raise UnreadableError("not a picture, or broken") from None
    except (pillow().DecompressionBombError, MemoryError):
        raise UnreadableError("too large") from None
    except Exception as error:  # Pillow's decoders raise nearly anything at a broken file.
        cause = getattr(error, "strerror", None) or f"broken: {str(error).strip()[:80]}"
        raise UnreadableError(cause) from None


def _orientation(image: Image) -> int:
    try:
        return int(image.getexif().get(0x0112, 1))
    except Exception:  # A viewer, too, shows a picture whose metadata is broken.
        return 1


def _opaque(image: Image, mode: str) -> Image:
    """What is transparent becomes white, whatever colour is hidden there."""
    if image.mode == "F" or image.mode.startswith("I"):  # Pillow would clip these at 255.
        values = np.nan_to_num(np.asarray(image, np.float32), posinf=0, neginf=0)
        low, high = min(0.0, float(values.min())), float(values.max())
        scaled = (values - low) * (255 / (high - low or 1))
        image = pillow().fromarray(scaled.round().astype(np.uint8))
    elif image.mode == "LAB":
        image = image.getchannel("L")
    elif image.has_transparency_data:
        rgba = image.convert("RGBA")
        image = pillow().new(mode, image.size, "white")
        image.paste(rgba.convert(mode), mask=rgba.getchannel("A"))
    return image if image.mode == mode else image.convert(mode)
