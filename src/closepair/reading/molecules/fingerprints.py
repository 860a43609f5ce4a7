"""Turns molecules into fingerprints and drawings. Its workers import little but RDKit."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from contextlib import closing
from typing import Any

import numpy as np
from numpy.typing import NDArray

from closepair import machine
from closepair.engine.parallel import pieces
from closepair.engine.progress import Progress
from closepair.errors import import_extra

BITS, RADIUS = 2048, 2
FPS_TYPE = f"RDKit-Morgan/1 radius={RADIUS} fpSize={BITS}"  # As an FPS file would state it.
_MOLECULES_A_TASK = 1000
_FEWEST_FOR_PROCESSES = 8000  # Fewer are done before the processes have started.
_DRAWING_SIZE = 300, 225

Made = tuple[NDArray[np.uint8], NDArray[np.bool_]]


def fingerprints(texts: Any, shows_bar: bool, threads: int | None) -> Made:
    """Return the packed fingerprints of SMILES or mol blocks, and which of them RDKit parsed.

    `texts` is an Arrow array. RDKit holds the GIL, so a long one is shared among processes.
    """
    import_extra("rdkit", "chemistry")
    parts = pieces(len(texts), _MOLECULES_A_TASK)
    tasks = (texts[part].to_pylist() for part in parts)
    made: Iterator[Made] = (_fingerprints(some) for some in tasks)
    if len(texts) >= _FEWEST_FOR_PROCESSES and (workers := threads or machine.usable_cpus()) > 1:
        joblib = import_extra("joblib", "chemistry")
        made = joblib.Parallel(workers, return_as="generator")(
            map(joblib.delayed(_fingerprints), tasks)
        )
    packed, is_parsed = np.empty((len(texts), BITS // 8), np.uint8), np.empty(len(texts), bool)
    with closing(Progress(shows_bar, "fingerprints")) as bar:
        bar.expect(len(texts))
        for part, (some, flags) in zip(parts, made, strict=True):
            packed[part], is_parsed[part] = some, flags
            bar.advance(len(some))
    return packed, is_parsed


def drawing(text: str) -> str:
    """Return a drawing of the molecule, as SVG."""
    drawer = import_extra("rdkit.Chem.Draw.rdMolDraw2D", "chemistry").MolDraw2DSVG(*_DRAWING_SIZE)
    (molecule,) = _parsed([text])
    molecule.RemoveAllConformers()  # A file's coordinates may be in three dimensions.
    drawer.DrawMolecule(molecule)
    drawer.FinishDrawing()
    return str(drawer.GetDrawingText())


def _fingerprints(texts: Sequence[str]) -> Made:
    generators = import_extra("rdkit.Chem.rdFingerprintGenerator", "chemistry")
    morgan = generators.GetMorganGenerator(radius=RADIUS, fpSize=BITS)
    bits, is_parsed = np.zeros((len(texts), BITS), np.uint8), np.zeros(len(texts), bool)
    for row, molecule in enumerate(_parsed(texts)):
        if molecule is not None and molecule.GetNumAtoms():
            bits[row], is_parsed[row] = morgan.GetFingerprintAsNumPy(molecule), True
    return np.packbits(bits, axis=1), is_parsed


def _parsed(texts: Sequence[str]) -> list[Any]:
    chem = import_extra("rdkit.Chem", "chemistry")
    with import_extra("rdkit.rdBase", "chemistry").BlockLogs():
        return [(chem.MolFromMolBlock if "\n" in t else chem.MolFromSmiles)(t) for t in texts]
