"""The rule for dropping a picture: its keeper must have all that it has."""

from __future__ import annotations

from collections.abc import Sequence

from closepair.pictures.album import Album
from closepair.pictures.copies import ORIGINAL, Verdict
from closepair.pictures.library import Footing
from closepair.reading.source.companions import kind_of


def why_it_stays(album: Album, picture: int, keeper: int, verdict: Verdict) -> str:
    """Return why the keeper cannot replace the picture, or "" if it can.

    The verdict must be on (picture, keeper), in that order.
    """
    if reason := folder_objection(album, picture, keeper):
        return reason
    lost = losses(album, picture, keeper, verdict)
    if lost == [ORIGINAL]:
        return f"{album.name(keeper)} seems to be an enlargement of it"
    return f"{album.name(keeper)} lacks its {in_words(lost)}" if lost else ""


def objection(album: Album, picture: int, keeper: int) -> str:
    """Return a reason not to drop the picture that needs no look at the pixels, or ""."""
    if album.bytes_of(keeper) is None:
        return f"{album.name(keeper)} is gone"
    return folder_objection(album, picture, keeper)


def folder_objection(album: Album, picture: int, keeper: int) -> str:
    """Return a reason not to drop the picture that comes from where the files are, or ""."""
    path, kept, library = album.path(picture), album.path(keeper), album.library
    if path is None:
        return ""
    if library.pin(path) or kept is None:
        return library.pin(path)
    if (footing := library.footing(kept)) < library.footing(path):
        return f"{album.name(keeper)} is {'in a bin' if footing == Footing.BIN else 'only a link'}"
    return "a link points at its folder" if library.is_linked_without(path, kept) else ""


def losses(album: Album, picture: int, keeper: int, verdict: Verdict) -> list[str]:
    """Return what the picture has that the keeper lacks."""
    inside = [] if verdict.match == "identical" else lost_metadata(album, picture, keeper)
    return [*verdict.extras[0], *inside, *lost_companions(album, picture, keeper)]


def lost_metadata(album: Album, picture: int, keeper: int) -> list[str]:
    ours, theirs = album.facts(picture), album.facts(keeper)
    if ours is None or theirs is None:
        return []
    return [name for name, held in ours.camera_data.items() if theirs.camera_data.get(name) != held]


def lost_companions(album: Album, picture: int, keeper: int) -> list[str]:
    path, kept, library = album.path(picture), album.path(keeper), album.library
    ours, theirs = (library.valuables(one) if one else [] for one in (path, kept))
    return list(dict.fromkeys(str(kind_of(file)) for file in library.unmatched(ours, theirs)))


def has_other_sidecars(album: Album, picture: int, keeper: int) -> bool:
    path, kept, library = album.path(picture), album.path(keeper), album.library
    return bool(library.unmatched(*(library.sidecars(one) if one else [] for one in (path, kept))))


def in_words(things: Sequence[str]) -> str:
    return " and ".join(filter(None, [", ".join(things[:-1]), things[-1]]))
