"""Tells whether a table's molecules are to be searched, or a fingerprint beside them."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from itertools import pairwise

from closepair.advice import option
from closepair.errors import InputError
from closepair.reading.cells import share
from closepair.reading.guess import forms, headings
from closepair.reading.guess.columns import Choice, bit_columns
from closepair.reading.guess.roles import Role, role_of
from closepair.reading.hints import Hints
from closepair.reading.table import Column, Table

NOT_FINGERPRINTS = (
    "these are molecules, or counts of their features, and not bit vectors. For SMILES pass "
    + option("form", "smiles")
    + "; or else make fingerprints first, as with RDKit's "
    "`GetMorganGenerator().GetFingerprint(molecule)`"
)
SMILES = r"(?:Cl|Br|[BCNOPSFIcnosp]|\[[^\[\]]{1,12}\]|[-=#()@+/\\.%0-9:])+(?:\s.*)?"
_BRANCH_OR_RING = r".*[CcNO][(=1].*"
_OBJECT = r"<rdkit\..*>"
_MOST_COLUMNS = 50
_FEWEST_BITS = 16
_FEWEST_USUAL_BITS = 166  # MACCS keys are the shortest usual fingerprint.
_NAMES_A_BIT = r"fp|bit|key|morgan|[ef]cfp|maccs|pubchem"


def molecules_meant(table: Table, hints: Hints) -> Choice | None:
    """Return the column of molecules, or None if other columns are to be searched."""
    if hints.column is not None or table.vector:
        wanted = table.vector if hints.column is None else hints.column
        (column, *joined) = table.all_named(wanted, "column")
        is_told = column.form in ("smiles", "molblock") or headings.names_molecules(column.name)
        is_meant = hints.form == "smiles" or (is_told and hints.form is None and column.is_text)
        return Choice([column]) if is_meant and not joined else None
    named = _named_as_molecules(table)
    if hints.form == "smiles":
        found = named or list(filter(_are_molecules, table.columns[:_MOST_COLUMNS]))
        return Choice([_only(table, found or table.columns)])
    if hints.form or not named:
        return None
    bits = bit_columns(table)
    if _form_a_fingerprint(bits):
        return None
    roles = {column: role_of(column) for column in set(table.columns) - set(bits)}
    if any(_may_hold_fingerprints(c, role) for c, role in roles.items() if c not in named):
        return None
    if not bits:
        return None if _is_lone_digest(roles.values()) else Choice([_only(table, named)])
    note = (
        f"the {len(bits):,} columns of 0 and 1 were taken for labels; if they are a fingerprint, "
        "pass " + option("form", "bits")
    )
    return Choice([_only(table, named)], notes=(note,))


def beside_fingerprints(table: Table, hints: Hints) -> tuple[str, ...]:
    """Return a note if the table's molecules were passed over for a doubtful other choice."""
    named = _named_as_molecules(table)
    if hints.column is not None or hints.form is not None or not named:
        return ()
    advice = "to search the molecules, pass " + option("column", named[0].name)
    if not (bits := bit_columns(table)):
        return (advice,) if _is_lone_digest(map(role_of, table.columns)) else ()
    if len(bits) < _FEWEST_USUAL_BITS:
        return ("the columns of 0 and 1 were taken for a fingerprint; " + advice,)
    return ()


def _named_as_molecules(table: Table) -> list[Column]:
    named = [c for c in table.columns if headings.names_molecules(c.name) and c.is_text]
    return [column for column in named if column.name.strip().lower() == "smiles"] or named


def _only(table: Table, columns: Sequence[Column]) -> Column:
    if columns[1:]:
        raise InputError(
            f"the molecules may be in {table.labels(columns)}; choose one with " + option("column")
        )
    return columns[0]


def _form_a_fingerprint(bits: Sequence[Column]) -> bool:
    """Whether columns of 0 and 1 are bits and not labels: their headings count up or name bits."""
    numbers = [int(n[0]) for column in bits if (n := re.search(r"[0-9]{1,9}$", column.name))]
    count_up = sum(b == a + 1 for a, b in pairwise(numbers))
    speak = sum(bool(re.search(_NAMES_A_BIT, column.name.lower())) for column in bits)
    return len(bits) >= _FEWEST_BITS and 2 * max(count_up, speak) > len(bits)


def _may_hold_fingerprints(column: Column, role: Role) -> bool:
    if role in (Role.OTHER, Role.DIGEST):
        return False
    return role is Role.VECTORS or headings.mentions_vectors(column.name)


def _is_lone_digest(roles: Iterable[Role]) -> bool:
    """Whether one column of digests is the only candidate for the vectors.

    It is then read in place of the molecules, since existing programs find identical rows by it.
    """
    return [role for role in roles if role is not Role.OTHER] == [Role.DIGEST]


def holds_only_molecules(table: Table) -> bool:
    columns = table.columns[:_MOST_COLUMNS]
    others = [column for column in columns if not _are_molecules(column)]
    has_bits = (
        sum(share(forms.BIT_CELL, column.sample) > 0.5 for column in others) > len(columns) / 2
    )
    has_vectors = any(role_of(column) in (Role.VECTORS, Role.UNREADABLE) for column in others)
    return len(others) < len(columns) and not (has_bits or has_vectors)


def _are_molecules(column: Column) -> bool:
    cells = column.sample
    are_smiles = share(SMILES, cells) > 0.8 and share(_BRANCH_OR_RING, cells) > 0.3
    return (are_smiles and forms.guess_form(cells) is None) or share(_OBJECT, cells) > 0.5
