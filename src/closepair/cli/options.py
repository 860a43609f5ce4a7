"""The arguments and the groups of flags that several commands share."""

from __future__ import annotations

from collections.abc import Iterator
from concurrent.futures import CancelledError
from contextlib import contextmanager
from dataclasses import dataclass
from typing import Annotated, Any

import closepair as cp
from closepair.cli.flags import Argument, Option
from closepair.cli.messages import say, shows_progress
from closepair.errors import InputError, import_extra
from closepair.writing.writer import TableTarget

_DECODE = "The decode method"

_ANY_KIND = (
    "Pictures, texts, embeddings, hashes, DNA, molecules, genotypes, allele tables or sets. "
)
PATHS = "Give a file, a folder, a pattern in quotes, or '-' for standard input."

File = Annotated[str, Argument(metavar="FILE", help=_ANY_KIND + PATHS)]
HammingFile = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="Pictures, hashes, fingerprints, DNA, or with --form an allele table. " + PATHS,
    ),
]
Pooled = Annotated[
    list[str],
    Argument(metavar="FILE...", help=f"{_ANY_KIND}{PATHS} Several folders are searched as one."),
]
Other = Annotated[
    str | None,
    Argument(
        metavar="OTHER",
        help="A second input. Rows i of FILE are then compared only with rows j of OTHER.",
    ),
]
Radius = Annotated[
    int | None,
    Option(
        "--radius",
        "-r",
        metavar="R",
        min=0,
        help="The largest distance of a close pair: how many bits, letters or alleles may differ.",
    ),
]
MinSimilarity = Annotated[
    float | None,
    Option(
        metavar="T",
        min=-1,
        max=1,
        help="The lowest similarity of a close pair, up to 1: Jaccard for texts and sets, "
        "cosine for embeddings, Tanimoto for molecules, r^2 for genotypes.",
    ),
]
Metric = Annotated[
    str | None,
    Option(
        metavar="NAME",
        section="Searching",
        help="How rows are compared: hamming, tanimoto or jaccard, cosine, pearson (the "
        "signed r) or r2. The default is jaccard for texts and sets, cosine for "
        "embeddings, r2 for genotypes and tanimoto for molecules. Other bits, DNA and "
        "allele tables get hamming, except that bits get tanimoto when a similarity is "
        "asked for.",
    ),
]
Distance = Annotated[
    str | None,
    Option(
        metavar="NAME",
        section="Searching",
        help="This command takes only hamming. For the other metrics, use `closepair similar`.",
    ),
]
Exclude = Annotated[
    list[str] | None,
    Option(
        metavar="PATTERN",
        help="Skip the files and folders whose paths end in this pattern, such as '*.png' or "
        "old/scans. May be repeated.",
    ),
]
Threads = Annotated[
    int | None,
    Option(metavar="N", help="The number of threads. The default is one for each available CPU."),
]
Plot = Annotated[
    str | None,
    Option(
        metavar="PNG", section="Output", help="Draw the histogram to a .png, .svg or .pdf file."
    ),
]


@dataclass(frozen=True, eq=False, repr=False)
class SearchFlags:
    """Flags for how a search runs."""

    section = "Searching"

    method: Annotated[
        str,
        Option(
            metavar="NAME",
            help="How pairs are found: cover, sample, decode or scan. auto chooses the one that "
            "it expects to be fastest.",
        ),
    ] = "auto"
    failure: Annotated[
        float | None,
        Option(
            metavar="P",
            help="The allowed chance of missing any one pair. 0 is exact, and more may be faster. "
            "The default is 0, or 1e-6 for cosines and correlations.",
        ),
    ] = None
    seed: Annotated[
        int,
        Option(
            metavar="N",
            help="The seed of the random choices. An exact answer does not depend on it.",
        ),
    ] = 0
    threads: Threads = None
    memory: Annotated[
        str | None,
        Option(
            metavar="SIZE",
            help="The memory budget, such as 2GB. The default is most of what is available.",
        ),
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None
    missing: Annotated[
        str | None,
        Option(
            metavar="WAY",
            help="How missing values count. skip: compare only the positions that both rows have. "
            "mean: fill with the row's mean, the default for numbers and genotypes. letter: "
            "treat N as a fifth base, the default for DNA.",
        ),
    ] = None

    @contextmanager
    def keywords(self, others: dict[str, Any] | None = None) -> Iterator[dict[str, Any]]:
        """Yield the library's keyword options, and keep any Dask client open meanwhile.

        A flag that was not given is left out, so the library's default applies.
        """
        given = (others or {}) | {
            "failure": self.failure,
            "threads": self.threads,
            "memory": self.memory,
            "missing": self.missing,
        }
        keywords = {name: value for name, value in given.items() if value is not None}
        with _connected(self.scheduler) as client:
            yield dict(
                keywords,
                method=self._method(),
                seed=self.seed,
                progress=shows_progress(),
                client=client,
            )

    @property
    def for_reading(self) -> dict[str, Any]:
        return {"threads": self.threads, "memory": self.memory}

    def _method(self) -> Any:
        return self.method


@dataclass(frozen=True, eq=False, repr=False)
class HammingSearchFlags(SearchFlags):
    """The flags of a search by Hamming distance, which add the settings of the decode method."""

    code: Annotated[
        str | None,
        Option(
            metavar="FAMILY",
            section=_DECODE,
            help="The family of error-correcting codes: bch, concatenated, gilbert, golay, "
            "hamming or varshamov. Any flag in this section selects --method decode.",
        ),
    ] = None
    dmin: Annotated[
        int | None,
        Option(metavar="D", section=_DECODE, help="The closest pair's distance, if known."),
    ] = None
    d2: Annotated[
        int | None,
        Option(metavar="D", section=_DECODE, help="The second smallest distance, if known."),
    ] = None
    shifts: Annotated[
        str | None,
        Option(
            metavar="KIND",
            section=_DECODE,
            help="How the rows are shifted before they are decoded: random, ball or cosets.",
        ),
    ] = None
    epsilon: Annotated[
        float | None,
        Option(
            metavar="E",
            section=_DECODE,
            help="Without --dmin, each step multiplies the radius by 1 + E.",
        ),
    ] = None

    def _method(self) -> Any:
        names = ("code", "dmin", "d2", "shifts", "epsilon")
        settings = {name: value for name in names if (value := getattr(self, name)) is not None}
        if not settings:
            return self.method
        if self.method not in ("auto", "decode"):
            raise InputError(
                f"--{next(iter(settings))} is a setting of --method decode, not of {self.method}"
            )
        return cp.Decode(**settings)


@dataclass(frozen=True, eq=False, repr=False)
class Output:
    """Flags for where the answer goes."""

    section = "Output"

    output: Annotated[
        str | None,
        Option(
            "--output",
            "-o",
            metavar="PATH",
            help="Write the table to a .tsv, .csv, .jsonl or .parquet file, instead of standard "
            "output.",
        ),
    ] = None
    raw_ids: Annotated[
        bool,
        Option(
            "--raw-ids",
            help="In a .csv file, write names such as =A1 unchanged. Otherwise they get an "
            "apostrophe, so that a spreadsheet does not run them as formulas.",
        ),
    ] = False

    def target(self, *inputs: str | None) -> TableTarget:
        """Return where to write. Call this first, so that a bad path is refused before any work."""
        return TableTarget(
            "-" if self.output is None else self.output, inputs, raw_ids=self.raw_ids
        )


@contextmanager
def _connected(address: str | None) -> Iterator[Any]:
    if address is None:
        yield None
        return
    distributed = import_extra("distributed", "dask")
    try:
        client = distributed.Client(address, timeout=10)
    except (OSError, ValueError) as error:
        raise InputError(
            f"cannot reach a Dask scheduler at {address}: {error}. "
            "Pass the address that `dask scheduler` printed, such as tcp://127.0.0.1:8786"
        ) from error
    with client:
        if not client.nthreads():
            say(f"Waiting for a worker. Start one with: dask worker {address}")
            client.wait_for_workers(1)
        try:
            yield client
        except (CancelledError, distributed.KilledWorker) as error:
            raise ConnectionError(
                f"the cluster at {address} went away, or its workers keep dying; see its log"
            ) from error
