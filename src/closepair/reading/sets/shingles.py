"""Cuts texts into shingles. Python's Unicode tables tell the native loop what a word is."""

from __future__ import annotations

import re
import sys
from functools import cache

import numpy as np
import pyarrow as pa
import pyarrow.compute as pc
from numpy.typing import NDArray

from closepair.advice import option
from closepair.engine.sets import shingle_hashes
from closepair.reading import strings
from closepair.reading.hints import Shingles
from closepair.rows import Words
from closepair.runs import Counts

# The lower case of İ is two characters, and that of Σ depends on its place in the word.
_IRREGULAR = "İΣ"
# Thai, Lao, Tibetan, Burmese, Khmer, Japanese and Chinese.
_WITHOUT_SPACES = "[\u0e00-\u109f\u1780-\u17ff\u3040-\u30ff\u3400-\u9fff]"


def hashed_shingles(texts: pa.Array, shingles: Shingles) -> tuple[Words, Counts]:
    """Return the hashes of all the texts' shingles, and the offset at which each text ends."""
    is_ascii = strings.joined(texts).max(initial=0) < 128
    if not is_ascii:
        texts = _with_irregulars_lowered(texts)
    offsets, letters = strings.offsets_of(texts), _letters(127 if is_ascii else sys.maxunicode)
    return shingle_hashes(strings.joined(texts), offsets - offsets[0], letters, *shingles)


def script_note(sample: list[str], shingles: Shingles) -> tuple[str, ...]:
    """Return a note if shingles are of words, but many texts are in a script without spaces."""
    starts = [re.sub(r"\W", "", text[:200]) for text in sample]
    unspaced = sum(2 * len(re.findall(_WITHOUT_SPACES, start)) > len(start) for start in starts)
    if not shingles.by_words or 10 * unspaced <= len(sample):
        return ()
    return (
        "some texts are in a script without spaces, where a whole phrase counts as one word and "
        "near-copies are missed; pass " + option("shingles", "chars:5"),
    )


def _with_irregulars_lowered(texts: pa.Array) -> pa.Array:
    data = strings.joined(texts)
    if not any((data == letter.encode()[0]).any() for letter in _IRREGULAR):
        return texts
    is_irregular = pc.match_substring_regex(texts, f"[{_IRREGULAR}]")
    if not len(rows := np.flatnonzero(strings.flags(is_irregular))):
        return texts
    lowered = strings.text_array(text.lower() for text in strings.take(texts, rows).to_pylist())
    return pc.replace_with_mask(texts, is_irregular, lowered)


@cache
def _letters(last: int) -> NDArray[np.uint32]:
    """Map each code point up to `last` to its lower case if `\\w` matches that, and else to 0."""
    points = np.arange(last + 1, dtype="<u4")
    points[np.isin(points, list(map(ord, _IRREGULAR)))] = 0
    lowered = points.tobytes().decode("utf-32-le", "surrogatepass").lower()
    letters = np.frombuffer(lowered.encode("utf-32-le", "surrogatepass"), "<u4").astype(np.uint32)
    letters[~np.strings.isalnum(letters.view("U1")) & (letters != ord("_"))] = 0
    return letters
