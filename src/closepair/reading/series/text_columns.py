"""Guards against correlating only the few numbers in a table that is mostly text."""

from __future__ import annotations

import re
from collections.abc import Sequence

from closepair.errors import InputError
from closepair.reading.cells import share, shown, spread
from closepair.reading.guess import headings
from closepair.reading.guess.numerals import MISSING, is_numeral
from closepair.reading.table import Column, Table, is_number

_CALLS = (
    r"(?i)[ACGTNDI-]{1,12}([/|:_ ][ACGTNDI-]{1,12}){0,11}|[RYSWKM]",  # AG, A/G, AAGG or IUPAC's R.
    r"[AB]([/|:_ ]?[AB]){0,11}|H",  # An array's AB, or a cross's A, H and B.
)
_NO_CALL = r"(?i)NC|no ?call|[-0N.?]([/|:_ ]?[-0N.?])*"
_PLACE = r"chr(om|omosome)?|((physical|map|genetic) )?(pos|position)( ?(bp|cm|c m))?|bp|cm|c m"
_FEWEST_PEOPLE = 3  # Two columns of letters may be a variant's alleles.
_COLUMNS_SAMPLED = 64


def refuse_letters(table: Table, columns: Sequence[Column], words: Sequence[str]) -> None:
    """Refuse genotypes in letters, of which only the chromosome and the position would be read."""
    sampled = [columns[number] for number in spread(len(columns), _COLUMNS_SAMPLED)]
    cells = {c: [cell for cell in c.sample if cell not in (*MISSING, *words)] for c in sampled}
    numbers = [c for c in sampled if is_number(c.values.type) or _are_numerals(cells[c])]
    letters = [c for c in sampled if c not in numbers and _are_calls(cells[c])]
    if not letters:
        return
    # 23andMe's layout is a name, a chromosome, a position and one person's call.
    is_one_person = (
        not table.headed and len(numbers) == 2 and share(r"(rs|i)\d+", cells[sampled[0]])
    )
    data = [] if is_one_person else [c for c in numbers if not _names_a_place(c)]
    if not data or len(letters) >= max(_FEWEST_PEOPLE, len(data) + 1):
        call = max(cells[letters[-1]], key=lambda cell: _are_calls([cell]))
        raise InputError(
            f"it holds genotypes as letters, such as {shown(call)} in column "
            f"{table.label(letters[-1])}; replace each call with its count of one allele, or "
            "convert the file to VCF or .bed, as `plink --23file` does for 23andMe and TASSEL for "
            "HapMap. To correlate the other columns, remove those with letters"
        )


def mostly_text(table: Table, data: Sequence[Column], text: Sequence[Column]) -> tuple[str, ...]:
    """Return a note if more columns were left out as text than were read.

    Refuse instead if the columns that were read only say where a variant is.
    """
    if not data or len(text) <= len(data):
        return ()
    doubt = (
        f"most of the columns hold text, such as {table.label(text[-1])}, and the only numbers "
        f"are in {table.labels(data)}"
    )
    if all(map(_names_a_place, data)):
        raise InputError(f"{doubt}, which say where a variant is; write the calls as allele counts")
    return (f"{doubt}; check that those are the values to correlate",)


def _are_numerals(cells: list[str]) -> bool:
    return 2 * sum(map(is_numeral, cells)) > len(cells)


def _are_calls(cells: list[str]) -> bool:
    called = [cell for cell in cells if not re.fullmatch(_NO_CALL, cell)]
    # Y and N alone are answers, and M is a sex.
    return share("(?i).*[ABCGT].*", called) > 0 and any(share(c, called) >= 0.8 for c in _CALLS)


def _names_a_place(column: Column) -> bool:
    return bool(re.fullmatch(_PLACE, headings.words_of(column.name)))
