"""What a column's heading says that it holds."""

from __future__ import annotations

import re

_VECTORS = (
    r"hash(es)?|fingerprints?|barcodes?|signatures?|vectors?|embeddings?|sequences?"
    r"|\b(fp|seq|umi|pdq|hex)"
)
# Hashes that are made to be close, whatever else the heading calls them.
_SIMILARITY = (
    r"\b([pdaw]|sim|min|block|perceptual|average|difference|wavelet|colou?r) ?hash"
    r"|\b(pdq|tlsh|nilsimsa|ssdeep|[ef]cfp|morgan|maccs)"
)
_DIGESTS = (
    r"\b(md[245]|sha|crc|adler|blake|xxh|murmur|ripemd)(\d|s?um\b|hash\b|\b)"
    r"|\b(e ?tag|check ?sum|cksum|digest|hexdigest|object ?id|oid|commit)s?\b"
    r"|\b(content|file|data|bytes?|blob|exact|os|xx|info|git|tx|password) ?hash"
)
_OTHER = (
    r"\b(ids?|uuid|guid|uid|pk|index|idx|row|rowid|frame|time|timestamp|mtime|ts|date|at|created"
    r"|modified|updated|size|inode|count|name|filename|file|path|url|ip|smiles|inchi)$"
)
_NAMES = (  # The best first.
    r"(file ?name|file ?path|path|file|image|img)s?$",
    r"\b(id|key|uuid)s?$",
    r"(name|url|sample|label|title)s?$",
)
_TIME_UNIT = r"[mnuµμ]?s|m?secs?|(milli)?seconds?|mins?|minutes?|h|hrs?|hours?|days?|utc"
_TIME = (
    r"(date ?time|date|time ?(stamp|step|point)?|elapsed( time)?|t|ts|day|week|month|quarter|year)"
    rf"( (in )?({_TIME_UNIT}))?"
)
_LABELS = r"|(.* )?(ids?|index|names?)|unnamed 0|index level \d+|row|gene|series"
_HALVES = {"hi": 0, "high": 0, "upper": 0, "msb": 0, "lo": 1, "low": 1, "lower": 1, "lsb": 1}


def words_of(heading: str) -> str:
    """Return the heading's words in lower case: 'imageId' and 'IMAGE_ID' both give 'image id'."""
    spaced = re.sub(r"(?<=[a-z])(?=[A-Z])", " ", heading[:200])
    return " ".join(re.findall(r"[^\W_]+", spaced.lower()))


def names_vectors(heading: str) -> bool:
    """Whether a heading such as 'phash' announces vectors."""
    return bool(re.search(rf"({_VECTORS})( ?(\d+|hex|int|value|str|string))?$", words_of(heading)))


def mentions_vectors(heading: str) -> bool:
    """Whether vectors come up anywhere in the heading, as in 'phash_v2' or 'hash_type'."""
    return bool(re.search(rf"({_VECTORS})(\d|\b)|{_SIMILARITY}|\bbits\b", words_of(heading)))


def names_similarity(heading: str) -> bool:
    return bool(re.search(_SIMILARITY, words_of(heading)))


def names_molecules(heading: str) -> bool:
    """Whether the heading announces SMILES, as 'canonical_smiles' does but not 'smiles_length'."""
    return bool(re.search(r"smiles( ?(\d+|string|canonical|isomeric))?$", words_of(heading)))


def names_texts(heading: str) -> bool:
    return heading.strip().lower() in ("text", "content")


def names_digests(heading: str) -> bool:
    """Whether the heading announces hashes that are equal or unrelated, but never close."""
    return bool(re.search(_DIGESTS, words_of(heading))) and not names_similarity(heading)


def names_other_data(heading: str) -> bool:
    """Whether a heading such as 'tweet_id' announces something else, however its cells look."""
    return bool(re.search(_OTHER, words_of(heading)))


def rank_as_names(heading: str) -> int | None:
    """Return 0 for a heading of paths, 1 for ids, 2 for labels, or None for any other heading."""
    words = words_of(heading)
    return next((rank for rank, names in enumerate(_NAMES) if re.search(names, words)), None)


def names_time(heading: str) -> bool:
    return bool(re.fullmatch(_TIME, words_of(heading)))


def names_labels(heading: str) -> bool:
    """Whether a heading such as 'gene_id' or 'year' says that even its numbers are no data."""
    words = words_of(heading)
    only_signs = not words and heading.strip(" #")
    return not only_signs and (names_time(heading) or bool(re.fullmatch(_LABELS, words)))


def as_part(heading: str) -> tuple[str, int] | None:
    """Split a heading into a stem and a place: 'h2' gives ('h', 2), and 'hash_lo' ('hash', 1)."""
    stem, _, last = words_of(heading).rpartition(" ")
    if last in _HALVES:
        return stem, _HALVES[last]
    numbered = re.fullmatch(r"(.*?) ?(\d{1,5})", words_of(heading))
    is_part = numbered and numbered[1] not in ("x", "y")  # x1 and y2 are corners of a box.
    return (numbered[1], int(numbered[2])) if numbered and is_part else None


def names_kind_of_hash(cell: str) -> bool:
    """Whether a cell such as 'dhash' or 'md5' is the name of an algorithm."""
    return bool(re.fullmatch(r"(?i)[a-z_]{0,12}hash\d*|md5|sha-?\d+|pdq|tlsh", cell))
