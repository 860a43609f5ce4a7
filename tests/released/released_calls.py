"""Calls as users have written them. Add to these lists; never change or remove an entry."""

HAMMING_SEARCHES = [
    "closest_pair({})",
    "closest_pairs({}, k=6)",
    "pairs_within({}, radius=4)",
    "count_within({}, radius=6)",
    "clusters({}, radius=4)",
    "deduplicate({}, radius=4)",
]
INPUTS = [
    "packed",
    "words",
    "cells",
    "hexes",
    "wide",
    "barcodes",
    "words.tolist()",
    "[row.tobytes() for row in packed]",
    "cp.read('photos.csv')",
]
EVERY_OPTION = (
    "method='auto', failure=1e-9, seed=1, threads=1, memory='1GB', progress=False, client=None"
)

# Objects that no public name leads to. Their attributes are part of the interface.
OBJECTS = [
    "cp.closest_pair(words)",
    "cp.closest_pair(words).report",
    "cp.pairs_within(words, radius=1)",
    "cp.plan(words, radius=1)",
    "cp.read('photos.csv')",
    "cp.light_bulb(bulbs)",
    "cp.correlated_pairs(series, k=1)",
    "cp.correlated_pairs(series, k=1).report",
    "warning_of(lambda: cp.light_bulb(bulbs[:100]))",
    "interruption_of(lambda stop: cp.closest_pair(many, progress=stop))",
    "cp.Decode()",
    "cp.codes.bch(15, 5)",
    "cp.codes.concatenated(30, 5)",
    "cp.codes.gilbert(8, 3)",
    "cp.codes.golay()",
    "cp.codes.reed_solomon(16, 15, 11)",
    "cp.datasets.planted_pair(10, 64, distance=1)",
    "cp.theory.table()[0]",
]

EXPRESSIONS = [
    *(f"cp.{search.format(x)}" for search in HAMMING_SEARCHES for x in INPUTS),
    *(f"cp.{search.format('words')[:-1]}, {EVERY_OPTION})" for search in HAMMING_SEARCHES),
    *(f"cp.{search.format('hexes[:12], packed[3:]')}" for search in HAMMING_SEARCHES[:4]),
    *(
        f"cp.pairs_within(short, radius=2, method={method}, failure=1e-9)"
        for method in (
            "'cover'",
            "'sample'",
            "'scan'",
            "'decode'",
            "cp.Decode('bch', shifts='ball')",
        )
    ),
    "cp.closest_pair(short, method=cp.Decode(code=cp.codes.hamming(16), "
    "dmin=0, d2=1, epsilon=0.5))",
    "cp.count_within(many, radius=7)",
    "int(cp.deduplicate(many, radius=5).sum())",
    "cp.closest_pairs(many[::2], many[1::2], k=5)",
    f"sorted(p for b in cp.iter_pairs_within(words, radius=4, {EVERY_OPTION}) for p in b)",
    "len(list(cp.iter_pairs_within(words, radius=4))[-1])",
    f"cp.plan(words, radius=3, {EVERY_OPTION}).pairs",
    "cp.plan(many, radius=3, method='cover').scheme",
    "(lambda r: (r.method, r.exact, r.failure))(cp.closest_pair(words, method='scan').report)",
    "cp.pairs_within(many, radius=3, method='sample', failure=0.01).report.exact",
    "cp.pairs_within(words, radius=4).i",
    "cp.pairs_within(words, radius=4).distance",
    "cp.pairs_within(words, radius=4).to_pandas().to_dict('list')",
    "cp.pairs_within(words, radius=4).to_arrow().to_pydict()",
    "(lambda m: (m.format, m.shape, m.nnz, m.data))(cp.pairs_within(words, radius=4).to_sparse())",
    "pickle.loads(pickle.dumps(cp.pairs_within(words, radius=4)))",
    "cp.closest_pair(pickle.loads(pickle.dumps(cp.read('photos.csv'))))",
    "progress_of(lambda note: cp.count_within(many, radius=3, progress=note))",
    # Reading
    "cp.read('photos.csv')",
    "cp.read(path='photos.json')",
    "cp.read('wide.npy')",
    "cp.read('barcodes.fasta')",
    "cp.read('new.txt', bits=80)",
    "cp.closest_pair(cp.read('two.csv', column='dhash'))",
    "cp.read('two.csv', column=3, id_column='note')",
    "cp.closest_pair(cp.read('digits.txt', form='hex'))",
    "cp.closest_pair(cp.read('digits.txt', form='decimal'))",
    "cp.closest_pair(cp.read('sheet.csv', column='index+index2'))",
    "cp.pairs_within(cp.read('decimal.txt'), cp.read('new.txt'), radius=4)",
    "cp.read({'file': ['a', 'b'], 'hash': hexes[:2]})",
    # Correlation
    "cp.correlated_pairs(series, min_r=0.9)",
    f"cp.correlated_pairs(series, min_r=0.9, sign='negative', {EVERY_OPTION})",
    "cp.correlated_pairs(series, k=3, failure=0)",
    "cp.correlated_pairs(series[1], series, k=2, sign='positive')",
    "cp.correlated_pairs(np.where(series == series[1, 2], np.nan, series), k=1)",
    "cp.correlated_pairs(np.where(series == series[1, 2], np.nan, series), k=1).report.missing",
    "cp.correlated_pairs([[1, 1, 1], [1, 2, 3], [3, 2, 1]], k=5).report.constant",
    "cp.correlated_pairs(series, k=1).to_arrow().to_pydict()",
    f"cp.light_bulb(bulbs, {EVERY_OPTION})",
    "cp.light_bulb(bulbs[:100], ~bulbs[100:], rho=-0.9)",
    "cp.light_bulb(bulbs[:100])",
    # Errors
    "cp.closest_pair(words[:1])",
    "cp.closest_pair(series)",
    "cp.pairs_within(words, radius=-1)",
    "cp.pairs_within(words, wide, radius=1)",
    "cp.pairs_within(words, radius=1, method='sample')",
    "cp.pairs_within(words, radius=1, no_such_option=1)",
    "cp.pairs_within(np.zeros(20_000, np.uint64), radius=0, memory='16MB')",
    "cp.correlated_pairs(series)",
    "cp.read('absent.csv')",
    "cp.read('digits.txt')",
    "cp.read('two.csv')",
    # Codes, theory and data sets
    *(
        f"(lambda c: (c.length, c.dimension, c.size, c.distance, c.radius))(cp.codes.{code})"
        for code in (
            "bch(length=31, distance=7)",
            "concatenated(length=30, distance=5)",
            "gilbert(length=10, distance=3)",
            "golay(length=23)",
            "hamming(length=15)",
            "linear(parity_check=[[1, 1, 0], [0, 1, 1]])",
            "varshamov(length=20, distance=5)",
        )
    ),
    "cp.codes.hamming(7).encode([[1, 0, 1, 1]])",
    "cp.codes.golay().decode(cells[:1, :23])",
    "cp.codes.golay().covering_radius",
    "cp.codes.reed_solomon(q=7, length=6, dimension=2).encode([[3, 5]])",
    "isinstance(cp.codes.golay(), cp.codes.Code)",
    "[f(0.1) for f in (cp.theory.entropy, cp.theory.gv_bound, cp.theory.hamming_bound)]",
    "[f(0.1) for f in (cp.theory.zyablov_bound, cp.theory.exponent, cp.theory.best_delta2)]",
    "cp.theory.exponent(0.05, delta2=0.2, bound='zyablov')",
    "cp.theory.good_shifts(23, 4096, 5, 3)",
    "cp.theory.light_bulb_bits(1_000_000, 0.5), cp.theory.light_bulb_exponent(0.9)",
    "cp.theory.rival_exponents(0.9), cp.theory.crossover()",
    "cp.theory.table([0.05])",
    "type(cp.theory.plot_gap()).__name__, type(cp.theory.plot_correlation()).__name__",
    *(
        f"(lambda x, i, j, d: (x.shape, cp.closest_pair(x)[:3] == (i, j, d)))(*cp.datasets.{made})"
        for made in (
            "planted_pair(100, 64, distance=3, seed=1)",
            "gapped_pair(100, 60, distance=2, d2=6)",
            "light_bulb(100, 256, rho=0.9)",
        )
    ),
]

SEARCH_FLAGS = "--method cover --failure 1e-9 --seed 1 --threads 1 --memory 1GB --quiet"
READING_FLAGS = "--column dhash --id-column note --form hex --bits 64"
DECODE_FLAGS = "--code bch --dmin 0 --d2 1 --shifts cosets --epsilon 0.5"
HAMMING_COMMANDS = ["closest", "pairs -r 4", "clusters --radius 4", "dedupe -r 4"]

# After " => " stand the files to look at, beside standard output.
COMMAND_LINES = [
    *(f"{command} photos.csv" for command in HAMMING_COMMANDS),
    *(f"{command} two.csv {READING_FLAGS} {SEARCH_FLAGS}" for command in HAMMING_COMMANDS),
    *(f"{command} short.txt {DECODE_FLAGS} -q" for command in HAMMING_COMMANDS),
    "closest photos.json --top 3",
    "closest wide.npy -k 2",
    "closest barcodes.fasta",
    "closest sheet.csv --column index+index2",
    "closest - -o - < new.txt",
    "pairs new.txt photos.csv --radius 4",
    "pairs two.csv decimal.txt -r 0 --column phash --column '' --count",
    "pairs photos.csv -r 4 --count --plot counts.svg",
    "pairs photos.csv -r 4 --fail-if-found",
    "pairs new.txt -r 4 --fail-if-found",
    "pairs photos.csv -r 2 -o out.tsv => out.tsv",
    "dedupe photos.json -r 2 --output out.csv => out.csv",
    "dedupe photos.json -r 2 -o out.csv --raw-ids => out.csv",
    "closest photos.csv -o out.jsonl => out.jsonl",
    "closest photos.csv -o out.parquet => out.parquet",
    "dedupe photos.csv -r 4 --kept kept.csv => kept.csv",
    "dedupe new.txt -r 30 --kept -",
    f"plan two.csv -r 3 {READING_FLAGS} {SEARCH_FLAGS}",
    f"inspect two.csv {READING_FLAGS} --plot distances.svg",
    "lightbulb bulbs.npy",
    f"lightbulb bulbs.npy --rho 0.9 {SEARCH_FLAGS}",
    "lightbulb bulbs.npy --rho -0.9",
    "correlated series.csv --min-r 0.9",
    f"correlated series.csv --min-r2 0.8 --sign negative {SEARCH_FLAGS}",
    "correlated series.csv --top 1 --header --id-column name --series rows",
    "correlated series.npy series.npy --top 2 --no-header --series columns",
    "correlated calls.vcf --min-r2 0.5",
    "correlated calls.vcf --top 1 --min-maf 0.1 --min-gap 200 --haplotypes",
    "theory",
    "theory --delta 0.05 --delta2 0.2 --epsilon 0.1",
    "theory --rho 0.9 --rows 1000000 --plot rho.svg -o theory.tsv => theory.tsv",
    "generate --rows 5 --bits 64 --distance 2 --d2 6 --seed 3 -o planted.txt",
    "generate --rows 5 --bits 64 --rho 0.5 --output planted.npy",
    "--version",
    # Refusals
    "no-such-command",
    "pairs photos.csv",
    "pairs absent.csv -r 1",
    "pairs two.csv -r 1",
    "pairs photos.csv -r 1 -o photos.csv",
    "correlated series.csv",
    "generate --rows 5 --bits 64",
]
