"""Opens a picture as a viewer shows it, and no larger than is needed."""

from __future__ import annotations

import io
import math
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import ExitStack, closing, contextmanager, nullcontext
from functools import cache
from pathlib import Path
from typing import TYPE_CHECKING, Any, NamedTuple, TypeAlias, TypeVar

from closepair.engine.progress import Progress
from closepair.errors import import_extra
from closepair.locks import Lock
from closepair.pictures import quirks
from closepair.reading.ahead import map_ahead

if TYPE_CHECKING:
    from PIL.Image import Image

Picture: TypeAlias = "Path | bytes | Image"  # A file, its content, or a caller's own picture.
Item = TypeVar("Item")
Result = TypeVar("Result")

# Pillow knows more formats, but it runs other programs to read some of them.
_FORMATS = ("JPEG", "PNG", "WEBP", "GIF", "BMP", "TIFF", "AVIF", "HEIF", "JPEG2000", "PPM", "TGA")
JPEGS = ("JPEG", "MPO")  # Their further frames are previews.
_LARGE_PIXELS = 30_000_000
_one_large, _callers_picture = Lock(), Lock()
QUARTER_TURNS = (2, 4, 5, 6)  # Pillow's transposes that swap the sides.
_TRANSPOSES = {2: 0, 3: 3, 4: 1, 5: 5, 6: 4, 7: 6, 8: 2}  # From EXIF's numbers to Pillow's.


class UnreadableError(Exception):
    """A picture cannot be opened or decoded. The message says why."""


class Decoded(NamedTuple):
    image: Image  # Upright. It may be the caller's own, so it must not be changed in place.
    size: tuple[int, int]  # Before any reduction.
    has_frames: bool


@cache
def pillow() -> Any:
    image = import_extra("PIL.Image", "images")
    import_extra("pillow_heif", "images").register_heif_opener()
    image.init()
    return image


@contextmanager
def header_of(picture: Picture) -> Iterator[tuple[Image, bool]]:
    """Yield the picture, with its metadata, and whether it has several frames.

    A file is not yet decoded.
    """
    if not isinstance(picture, (Path, bytes)):
        with _callers_picture, explained():  # A list may hold one picture twice.
            has_frames = _has_frames(picture)
            picture.load()
        yield picture, has_frames
        return
    formats = [name for name in _FORMATS if name in pillow().OPEN]
    with ExitStack() as stack:
        with explained():
            # Given a path, Pillow maps an uncompressed TIFF, and scrambles one that is turned.
            stored = io.BytesIO(picture) if isinstance(picture, bytes) else picture.open("rb")
            stream = quirks.without_huge_texts(stack.enter_context(stored))
            file = stack.enter_context(pillow().open(stream, formats=formats))
            is_tiff = file.format == "TIFF"
            has_frames = quirks.turn_to_main_page(file) if is_tiff else _has_frames(file)
        yield file, has_frames


@contextmanager
def opened(picture: Picture, mode: str | None, least_side: int) -> Iterator[Decoded]:
    """Yield the picture, decoded and upright.

    A JPEG is decoded at the smallest scale that leaves each side at least `least_side` long.

    What is transparent becomes white, unless the mode is "RGBA". That mode is for comparing pixels,
    and gives "RGB" for a picture that cannot be transparent. None converts nothing.
    """
    with header_of(picture) as (file, has_frames):
        size = file.size
        # For a HEIC file, `draft` would switch to the thumbnail, which may outlive the picture.
        if file.format in JPEGS and file is not picture:
            with explained():
                file.draft(mode, (least_side, least_side))
        is_reduced = file.size != size
        with _one_large if file.width * file.height > _LARGE_PIXELS else nullcontext():
            with explained():
                file.load()  # TIFF and HEIC turn themselves here.
                size = size if is_reduced else file.size
                image = _in_mode(file, mode) if mode else file
            if is_reduced and mode == "RGBA":
                image = _without_overhang(image, size)
            if (transpose := _TRANSPOSES.get(orientation_of(file))) is not None:
                image = image.transpose(pillow().Transpose(transpose))
                size = size[::-1] if transpose in QUARTER_TURNS else size
            yield Decoded(image, size, has_frames)


def each_picture(
    work: Callable[[Item], Result],
    items: Sequence[Item],
    doing: str,
    progress: bool,
    threads: int | None,
) -> Iterator[Result]:
    """Map `work` over the items on all cores, with a progress bar. Pillow releases the GIL."""
    with warnings.catch_warnings(), closing(Progress(progress, doing)) as bar:
        # Pillow warns of odd metadata and of large sizes.
        warnings.filterwarnings("ignore", module=r"PIL\.")
        bar.expect(len(items))
        with closing(map_ahead(work, items, threads, are_long=True)) as results:
            for result in results:
                yield result
                bar.advance(1)


@contextmanager
def explained() -> Iterator[None]:
    """Turn any error in the block into an UnreadableError."""
    try:
        yield
    except pillow().UnidentifiedImageError:
        raise UnreadableError("not a picture, or broken") from None
    except (pillow().DecompressionBombError, MemoryError):
        raise UnreadableError("too large") from None
    except Exception as error:  # Pillow's decoders raise nearly anything at a broken file.
        cause = getattr(error, "strerror", None) or f"broken: {str(error).strip()[:80]}"
        raise UnreadableError(cause) from None


def orientation_of(image: Image) -> int:
    try:
        return int(image.getexif().get(0x0112, 1))
    except Exception:  # A viewer, too, shows a picture whose metadata is broken.
        return 1


def _without_overhang(image: Image, whole: tuple[int, int]) -> Image:
    """Trim a reduced JPEG, whose last row and column may reach past the whole picture's edge."""
    reduction = 2 ** round(math.log2(max(whole) / max(image.size)))
    box = 0, 0, whole[0] / reduction, whole[1] / reduction
    return image.resize(image.size, pillow().Resampling.BICUBIC, box)


def _has_frames(image: Image) -> bool:
    return image.format not in JPEGS and getattr(image, "is_animated", False)


def _in_mode(image: Image, mode: str) -> Image:
    if quirks.is_deep(image):
        image = pillow().fromarray(quirks.grey_levels(image))
    elif image.mode == "LAB":
        image = image.getchannel("L")
    elif image.has_transparency_data:
        rgba = image.convert("RGBA")
        if mode == "RGBA":
            return rgba
        image = pillow().new(mode, image.size, "white")
        image.paste(rgba.convert(mode), mask=rgba.getchannel("A"))
    mode = mode.removesuffix("A")
    return image if image.mode == mode else image.convert(mode)
