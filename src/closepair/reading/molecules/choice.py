"""Tells molecules from their fingerprints, so that a refusal can say what to do."""

from __future__ import annotations

from closepair.reading.cells import share
from closepair.reading.guess import forms
from closepair.reading.guess.roles import Role, role_of
from closepair.reading.table import Column, Table

NOT_FINGERPRINTS = (
    "these are molecules, or counts of their features, and not bit vectors. Make fingerprints "
    "first, as with RDKit's `GetMorganGenerator().GetFingerprint(molecule)`"
)
_SMILES = r"(?:Cl|Br|[BCNOPSFIcnosp]|\[[^\[\]]{1,12}\]|[-=#()@+/\\.%0-9:])+(?:\s.*)?"
_BRANCH_OR_RING = r".*[CcNO][(=1].*"
_OBJECT = r"<rdkit\..*>"
_MOST_COLUMNS = 50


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
    are_smiles = share(_SMILES, cells) > 0.8 and share(_BRANCH_OR_RING, cells) > 0.3
    return (are_smiles and forms.guess_form(cells) is None) or share(_OBJECT, cells) > 0.5
