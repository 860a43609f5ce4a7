"""The arguments and groups of flags that commands share, each with the step it controls."""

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

File = Annotated[
    str,
    Argument(
        metavar="FILE",
        help="Vectors or pictures: a file, a folder or a quoted pattern. '-' is standard input.",
    ),
]
Pooled = Annotated[
    list[str],
    Argument(
        metavar="FILE...",
        help="Vectors or pictures: a file, a folder or a quoted pattern. Several folders are "
        "pooled. '-' is standard input.",
    ),
]
Other = Annotated[
    str | None,
    Argument(metavar="OTHER", help="A second file: pair rows i of FILE with rows j of OTHER."),
]
Radius = Annotated[
    int | None,
    Option(
        "--radius",
        "-r",
        metavar="R",
        min=0,
        help="The most bits, or letters, in which a pair may differ.",
    ),
]
MinSimilarity = Annotated[
    float | None,
    Option(metavar="T", min=-1, max=1, help="The least similarity of a pair, by --metric."),
]
Metric = Annotated[
    str | None,
    Option(
        metavar="NAME",
        help="hamming, tanimoto or jaccard, cosine, pearson (the signed r) or r2. By default "
        "hamming for bits and DNA, tanimoto where a similarity is asked of bits, jaccard for texts "
        "and sets, cosine for floats, and r2 for genotypes.",
    ),
]
Distance = Annotated[
    str | None,
    Option(metavar="NAME", help="hamming. For the metrics that are similarities, see `similar`."),
]
Exclude = Annotated[
    list[str] | None,
    Option(
        metavar="PATTERN",
        help="Leave out the files and folders whose paths end so, such as '*.png' or old/scans. "
        "May be repeated.",
    ),
]
Threads = Annotated[
    int | None, Option(metavar="N", help="By default, one for each CPU this process may use.")
]
Plot = Annotated[
    str | None,
    Option(metavar="PNG", help="Draw the histogram of distances to a .png, .svg or .pdf file."),
]


@dataclass(frozen=True)
class SearchFlags:
    """Flags for how a search runs."""

    section = "Searching"

    method: Annotated[str, Option(metavar="NAME", help="auto, cover, sample, decode or scan.")] = (
        "auto"
    )
    failure: Annotated[
        float | None,
        Option(metavar="P", help="The allowed chance of missing any one pair. 0 is exact."),
    ] = None
    seed: Annotated[int, Option(metavar="N", help="Seeds every random choice.")] = 0
    threads: Threads = None
    memory: Annotated[
        str | None,
        Option(metavar="SIZE", help="A budget such as 2GB. By default, from what is available."),
    ] = None
    scheduler: Annotated[
        str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")
    ] = None
    missing: Annotated[
        str | None,
        Option(
            metavar="WAY",
            help="skip: leave out what either row of a pair lacks, such as a call, an N or a gap. "
            "Otherwise mean for numbers, and letter for N.",
        ),
    ] = None

    @contextmanager
    def keywords(self, others: dict[str, Any] | None = None) -> Iterator[dict[str, Any]]:
        """The library's keyword options. A flag that was not given keeps the library's default."""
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


@dataclass(frozen=True)
class HammingSearchFlags(SearchFlags):
    """The same, with the settings of the decode method."""

    code: Annotated[
        str | None,
        Option(
            metavar="FAMILY",
            section=_DECODE,
            help="bch, concatenated, gilbert, golay, hamming or varshamov.",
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
        str | None, Option(metavar="KIND", section=_DECODE, help="random, ball or cosets.")
    ] = None
    epsilon: Annotated[
        float | None,
        Option(
            metavar="E", section=_DECODE, help="Without --dmin, the radius grows by 1 + E a step."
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


@dataclass(frozen=True)
class Output:
    """Flags for where the answer goes."""

    section = "Output"

    output: Annotated[
        str | None,
        Option(
            "--output", "-o", metavar="PATH", help="Write a .tsv, .csv, .jsonl or .parquet file."
        ),
    ] = None
    raw_ids: Annotated[
        bool, Option("--raw-ids", help="In a .csv file, leave names such as =A1 unguarded.")
    ] = False

    def target(self, *inputs: str | None) -> TableTarget:
        """Where to write. Call this first, so that a bad path is refused before any work."""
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
