"""Calls as users have written them. Add to these lists; never change or remove an entry."""

from released_samples import INDEXES, TABLES, VECTORS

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
    "cp.similar_pairs(words, k=1)",
    "cp.plan(words, radius=1)",
    "cp.read('photos.csv')",
    "cp.light_bulb(bulbs)",
    "cp.correlated_pairs(series, k=1)",
    "cp.correlated_pairs(series, k=1).report",
    "warning_of(lambda: cp.light_bulb(bulbs[:100]))",
    "interruption_of(lambda stop: cp.closest_pair(many, progress=stop))",
    "cp.Decode()",
    "cp.Index()",
    "index_of(words, ids=hexes[:4] + [None] * 36).ids",
    "cp.codes.bch(15, 5)",
    "cp.codes.concatenated(30, 5)",
    "cp.codes.gilbert(8, 3)",
    "cp.codes.golay()",
    "cp.codes.reed_solomon(16, 15, 11)",
    "cp.datasets.planted_pair(10, 64, distance=1)",
    "cp.theory.table()[0]",
    "cp.nearest(words)",
    "cp.codes.hamming(7)",
    "cp.codes.linear([[1, 1, 0], [0, 1, 1]])",
    "cp.codes.varshamov(20, 5)",
]

EXPRESSIONS = [
    *(f"cp.{search.format(x)}" for search in HAMMING_SEARCHES for x in INPUTS),
    *(f"cp.{search.format('words')[:-1]}, {EVERY_OPTION})" for search in HAMMING_SEARCHES),
    "index_of(words).query(hexes[4], radius=24, k=3)",
    "index_of(barcodes).closest_pair()",
    "index_of(words[:9]).add_new(packed, radius=4)",
    "cp.nearest(packed[:3], index_of(hexes))",
    "cp.nearest(words, k=2, radius=9)",
    "cp.nearest(hexes[:12], packed[3:], metric='tanimoto')",
    "cp.similar_pairs(words, min_similarity=0.85)",
    "cp.similar_pairs(hexes[:12], packed[3:], k=3)",
    "cp.clusters(words, min_similarity=0.85)",
    "cp.deduplicate(words, min_similarity=0.85, prefer='butina')",
    "cp.deduplicate(words, radius=4, prefer=range(len(words)))",
    "cp.closest_pair(['ACGTNNGT', 'ACG-ACGA'], missing='skip')",
    "cp.correlated_pairs([[1, 2, 4, np.nan], [2, 4, 8, 0]], k=1, missing='skip').n",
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

EXPRESSIONS += [
    # The index
    "cp.Index().add(words[:3])",
    "cp.Index(bits=64).query(0, k=1), len(cp.Index()), cp.Index().ids",
    "index_of(words).query(int(words[1]), radius=4)",
    "index_of(words).query(packed[1], k=2)",
    "index_of(words).query(packed[1].tobytes(), k=2)",
    "index_of(barcodes).query(barcodes[1], radius=3)",
    "index_of(words[:4], ids=['a', 7, Path('b'), None]).ids.tolist()",
    "(lambda ids: (ids[1], ids[-1], ids[1:4], ids[[3, 0]], len(ids)))"
    "(index_of(cp.read('photos.csv')).ids)",
    "after(cp.Index(bits=64), lambda x: x.add_new(words[:6], hexes[:6], radius=4)).ids.tolist()",
    "after(index_of(words), lambda x: x.remove([11, 26])).closest_pair()",
    "len(after(index_of(words), lambda x: x.remove(rows=3)))",
    "after(index_of(words[:3], 'a b c'.split()), lambda x: x.remove(ids=['b'])).ids.tolist()",
    "after(index_of(words), lambda x: x.remove([39])).add(words[:1])",
    "cp.clusters(after(index_of(words[:10]), lambda x: x.remove([1])), radius=4)",
    "index_of(words, path='store').close(), cp.Index(path=Path('store')).query(hexes[1], k=2)",
    "len(after(cp.Index('store'), lambda x: index_of(words, path='store')))",
    "len(after(cp.Index('store'), lambda x: index_of(words, path='store'), cp.Index.refresh))",
    "len(cp.Index(bits=8).__enter__())",
    "len(pickle.loads(pickle.dumps(index_of(words, path='store'))))",
    "len(after(index_of(words), lambda x: x.close()))",
    "len(after(index_of(words), lambda x: x.__exit__(None, None, None)))",
    "index_of(words).remove([40])",
    "index_of(words).query(0)",
    "index_of(words).add(wide)",
    "index_of(words[:2], ids=['a', 'a'])",
    "index_of(words, path='store').close(), cp.Index('store', bits=32)",
    "pickle.dumps(cp.Index())",
    # Options and results
    *(
        f"with_simd({name!r}, lambda: cp.count_within(words, radius=6))"
        for name in ("portable", "", "no-such-set")
    ),
    f"cp.nearest(words[:10], {EVERY_OPTION})",
    f"cp.similar_pairs(words, k=2, {EVERY_OPTION})",
    "cp.closest_pair(words, memory=2**30, progress=True)",
    "cp.closest_pair(words, memory='512MiB')",
    "cp.closest_pair(['ACGTNNGT', 'ACGTACGA'], missing='letter')",
    "warns(lambda: cp.closest_pair(['ACGTNNGT', 'ACGTACGA']))",
    "cp.correlated_pairs([[1, 2, 4, np.nan], [2, 4, 8, 0]], k=1, missing='mean')",
    "cp.correlated_pairs(series, k=1, missing='skip').to_pandas().to_dict('list')",
    "cp.correlated_pairs(series[:3], k=2).to_sparse().toarray()",
    "cp.nearest(words[:5], k=2).to_sparse().indices",
    "cp.nearest(words[:5], k=2).to_sparse().data",
    "cp.similar_pairs(words, k=2).to_arrow().to_pydict()",
    "cp.similar_pairs(words, k=2).similarity",
    "cp.deduplicate(words[:10], radius=4, prefer=[0, None, 0, 0, 1, 0, 2, 0, 0, np.nan])",
    "cp.deduplicate(words[:10], radius=4, prefer='butina')",
    "cp.plan(many[::2], many[1::2], radius=3, method='scan').scheme",
    "sorted(p for b in cp.iter_pairs_within(words[:5], words, radius=4) for p in b)",
    "cp.pairs_within(short, radius=2, method=cp.Decode('varshamov', shifts='random'), "
    "failure=1e-9)",
    "cp.light_bulb(bulbs, rho=0.9, method=cp.Decode(shifts='random'))",
    "isinstance(error_of(lambda: without('matplotlib', cp.theory.plot_gap)), ImportError)",
    # More inputs
    *(
        f"cp.closest_pairs({x}, k=2)"
        for x in (
            "words.view(np.int64)",
            "packed.astype(np.int64)",
            "2.0 * cells - 1",
            "dict(enumerate(hexes))",
            "iter(hexes)",
            "[None, *hexes]",
            "pa.array(words)",
            "pa.table({'phash': hexes}).to_pandas()",
            "rdkit_vectors(wide)",
            "cp.read('photos.sqlite', column='photos.phash')",
            "cp.read('photos.sqlite', query='select phash from photos limit 5')",
            "cp.read([Path('shards/a.csv'), Path('shards/b.csv')])",
            "cp.read('base64.txt', form='base64')",
            "cp.read('bits.txt', form='bits')",
            "cp.read('dual.txt', form='dna')",
            "cp.read('album', column='ahash', bits=256)",
        )
    ),
    # More of the codes and the theory
    "cp.codes.reed_solomon(7, 6, 2).decode([[1, 4, 6, 5, 2, 2]])",
    "cp.codes.hamming(7).parity_check, cp.codes.hamming(7).redundancy",
    "cp.theory.exponent(0.05, shifts='ball'), cp.theory.exponent(0.05, epsilon=0.1)",
    "cp.theory.best_delta2(0.05, 0.3, bound='zyablov')",
    "cp.theory.light_bulb_exponent(0.9, shifts='ball', bound='zyablov')",
    "cp.theory.crossover(shifts='ball', bound='zyablov')",
]

# The kept samples, which released_samples.py describes.
VECTOR_USES = [
    "(lambda x: (isinstance(x, cp.Vectors), len(x), x.width, x.ids, bool(repr(x))))({})",
    "cp.closest_pairs({}, k=4, missing='skip')",
    "cp.deduplicate(pickle.loads(pickle.dumps({})), radius=4, missing='skip')",
    "(lambda x: (x.ids and x.ids[:4], x.closest_pair()))(index_of({}))",
]
TABLE_USE = (
    "(lambda p: (type(p) is cp.{}, len(p), p, p.i, p.j, p.to_arrow().to_pydict(), "
    "list(p.to_pandas()), p.to_sparse().shape, p.to_sparse().indices, p.to_sparse().data, "
    "p.report.exact, bool(repr(p))))(unpickled({!r}))"
)
REPORT_USE = (
    "(lambda r: (r.method, r.exact, r.failure, r.rounds, r.candidates, r.seconds, bool(str(r))))"
)
CODE_USE = (
    "(lambda c: (isinstance(c, cp.codes.Code), c.name, c.length, c.dimension, c.size, c.distance, "
    "c.radius, c.covering_radius, c.encode(cells[:1, : c.dimension]), "
    "c.decode(c.encode(cells[:1, : c.dimension]) ^ (np.arange(c.length) == 1)), "
    "cp.pairs_within(cells[:6, : c.length], radius=1, method=cp.Decode(c)), bool(repr(c))))"
)
EXPRESSIONS += [
    *(use.format(f"unpickled({name!r})") for name in VECTORS for use in VECTOR_USES),
    # What a Vectors knows of its source shows only beside another input.
    *(
        f"cp.pairs_within(unpickled({name!r}), {other}, radius=0)"
        for name, other in (
            ("named", "words[:5]"),
            ("packed", "hexes[:5]"),
            ("mapped", "wide[:5]"),
            ("signed-bytes", "hexes[:5]"),
            ("signed-bytes", "packed[:5].view(np.int8)"),
            ("small-numbers", "np.array([[1, 0, 1], [7, 7, 7]], np.uint8)"),
            ("bit-columns", "cp.read('columns_reversed.csv')"),
            ("fps", "unpickled('rdkit')"),
            ("fps", "rdkit_vectors(wide[:3])"),
            ("rdkit", "cp.read('morgan.fps')"),
            ("dna", "['N' * 10, barcodes[2]]"),
            ("dual-indexes", "cp.read('dual.txt')"),
            ("dual-indexes", "cp.read('sheet.csv', column='index+index2')"),
            ("pictures", "cp.read('album')"),
            ("pictures", "cp.read('album', column='dhash')"),
            ("picture-table", "cp.read('album')"),
            ("picture-table", "cp.read('album', column='dhash')"),
        )
    ),
    "warns(lambda: cp.closest_pair(unpickled('fps'), cp.read('morgan.fps')))",
    "warns(lambda: cp.closest_pair(unpickled('fps'), cp.read('paths.fps')))",
    "warns(lambda: cp.closest_pair(unpickled('fps'), np.unpackbits(wide, axis=1)))",
    "warns(lambda: cp.closest_pair(unpickled('cells'), cp.read('morgan.fps')))",
    "cp.closest_pair(unpickled('gaps'))",
    "cp.similar_pairs(unpickled('fps'), k=3)",
    "cp.nearest(unpickled('empty-records'))",
    "'phash' in repr(unpickled('named')), 'zeros' in repr(unpickled('with-a-note'))",
    *(
        TABLE_USE.format(kind, name)
        for kind, names in {
            "Pairs": ("pairs", "no-pairs", "pairs-across", "nearest"),
            "SimilarPairs": ("similar", "nearest-similar"),
            "CorrelatedPairs": ("correlated", "correlated-skipping"),
        }.items()
        for name in names
    ),
    *(
        f"{REPORT_USE}(unpickled({name!r}){path})"
        for name, path in {
            "report": "",
            "pair": ".report",
            "pairs": ".report",
            "correlated": ".report",
            "correlated-pair": ".report",
            "no-pair-warning": ".report",
            "interrupted": ".best.report",
        }.items()
    ),
    "(lambda p: (type(p) is cp.Pair, p, p.distance))(unpickled('pair'))",
    "(lambda p: (type(p) is cp.CorrelatedPair, p, p.r))(unpickled('correlated-pair'))",
    "(lambda p: (p.n, p.report.constant, p.report.missing))(unpickled('correlated-skipping'))",
    "(lambda p: (p.scheme, p.rounds, p.seconds, p.memory, p.candidates, p.pairs, bool(str(p))))"
    "(unpickled('plan'))",
    "(lambda e: (isinstance(e, KeyboardInterrupt), e.best, e.proved_below, bool(str(e))))"
    "(unpickled('interrupted'))",
    "(lambda w: (type(w) is cp.NoPairWarning, bool(str(w))))(unpickled('no-pair-warning'))",
    *(
        f"(lambda e: (isinstance(e, {kind}), str(e)))(unpickled({name!r}))"
        for name, kind in {
            "input-error": "cp.InputError",
            "limit-error": "cp.LimitError",
            "missing-extra": "ImportError",
        }.items()
    ),
    *(
        "(lambda d: (type(d) is cp.Decode, d.dmin, d.d2, d.shifts, d.epsilon, "
        f"cp.closest_pair(short, method=d)))(unpickled({name!r}))"
        for name in ("decode", "decode-with-a-code")
    ),
    *(
        f"{CODE_USE}(unpickled({name!r}))"
        for name in (
            "bch",
            "concatenated",
            "gilbert",
            "golay",
            "hamming",
            "linear",
            "varshamov",
            "used-code",
        )
    ),
    "(lambda c: (c.distance, c.encode([[3, 5]]), c.decode([[1, 4, 6, 5, 2, 2]])))"
    "(unpickled('reed-solomon'))",
    "(lambda p: (type(p) is cp.datasets.Planted, p.x, p.i, p.j, p.distance))(unpickled('planted'))",
    "[row._asdict() for row in unpickled('theory-table')]",
    "(lambda x: (type(x) is cp.Index, len(x), x.ids[:3], x.closest_pair()))(unpickled('index'))",
    # An index keeps what its first rows told of their source.
    *(f"cp.closest_pairs(cp.Index('indexes/{name}'), k=2)" for name in INDEXES),
    *(
        f"cp.Index('indexes/{name}').add_new({x}, radius=0)"
        for name, x in (
            ("picture-table", "cp.read('album')"),
            ("picture-table", "cp.read('tables/dhash.csv')"),
            ("fps", "rdkit_vectors(wide[:3])"),
            ("bit-columns", "cp.read('columns_reversed.csv')"),
            ("signed-bytes", "hexes[:3]"),
            ("signed-bytes", "packed[:3].view(np.int8)"),
        )
    ),
]

LABELS = "np.arange(len(words)) % 6 < 5"
EXPRESSIONS += [
    # Metrics, labels, gaps and reports
    f"cp.pairs_within(words, radius=4, metric='hamming', by={LABELS})",
    f"cp.nearest(words, words, by=({LABELS}, {LABELS}), min_similarity=0.8)",
    "cp.similar_pairs(series, k=3, metric='pearson')",
    "[len(batch) for batch in cp.iter_similar_pairs(words, min_similarity=0.9, "
    "metric='jaccard')][-1]",
    "cp.clusters(series, min_similarity=0.5, metric='r2', return_report=True)[0]",
    "cp.count_within(words, radius=2, return_report=True)[1].metric",
    "cp.deduplicate(cp.read('calls.vcf', min_maf=0.1), min_similarity=0.5, max_gap=300, "
    "missing='skip')",
    "cp.similar_pairs(cp.read('calls.vcf', haplotypes=True), k=2, min_gap=200, missing='mean')",
    "cp.similar_pairs(cp.read([[1, 2, -9, 4], [2, 4, 6, 8]], missing_values=[-9]), k=1, "
    "metric='pearson', missing='skip')",
    "cp.collisions('sheet.csv', mismatches=1, strict=True)",
    "index_of(words[:3], hexes[:3]).find(hexes[1])",
    "(index_of(words).backup('copy'), after(cp.Index('copy'), cp.Index.compact).closest_pair())",
    "cp.pairs_within(unpickled('split-named'), radius=4)",
    "cp.deduplicate(unpickled('split-pictures'))",
    "cp.similar_pairs(unpickled('split-genotypes'), k=2)",
    "unpickled('split-pairs').to_arrow().to_pydict()",
    "unpickled('collisions')",
    # Pictures
    "(cp.write_page('page.html', 'album'), Path('page.html').exists())",
    "cp.deduplicate(cp.read('album', mirrors=True), radius=8, prefer='largest')",
    "cp.pairs_within(cp.read('album'), match='copies').match.tolist()",
    "str(cp.hash_picture('album/other.pgm', hash='dhash', bits=256))",
    # Texts, sets and embeddings
    "cp.similar_pairs(cp.read(['a b c', '', 'A, b d'], form='text', shingles='words:2'), k=1)",
    "cp.nearest(cp.read(['night', 'nights', 'day'], shingles='chars:3'))",
    "cp.deduplicate([{1, 2, 'x'}, {3}, {1, 2}], min_similarity=0.6)",
    "cp.clusters(cp.read([[1, 2], [5], [2, 1, 7]], form='sets'), min_similarity=0.5)",
    "cp.similar_pairs(series, k=3), cp.nearest(series, k=2, metric='cosine')",
]

SEARCH_FLAGS = "--method cover --failure 1e-9 --seed 1 --threads 1 --memory 1GB --quiet"
READING_FLAGS = "--column dhash --id-column note --form hex --bits 64"
DECODE_FLAGS = "--code bch --dmin 0 --d2 1 --shifts cosets --epsilon 0.5"
HAMMING_COMMANDS = ["closest", "pairs -r 4", "clusters --radius 4", "dedupe -r 4"]

# After " => " stand the files to look at, beside standard output. Commands before " && " prepare
# for the last one.
COMMAND_LINES = [
    *(f"{command} photos.csv" for command in HAMMING_COMMANDS),
    *(f"{command} two.csv {READING_FLAGS} {SEARCH_FLAGS}" for command in HAMMING_COMMANDS),
    *(f"{command} short.txt {DECODE_FLAGS} -q" for command in HAMMING_COMMANDS),
    "nearest photos.csv --top 2 --radius 9",
    "similar new.txt photos.csv --min-similarity 0.85",
    "dedupe photos.csv --min-similarity 0.85 --prefer butina",
    "collisions sheet.csv --mismatches 2",
    "correlated calls.vcf --min-r2 0.5 --missing skip",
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
    "index add store photos.csv",
    "index add store photos.csv --if-new --radius 4",
    "dedupe photos.csv -r 4 --dropped -",
    "clusters pictures",
    "dedupe pictures --mirrors --dropped - --report page.html",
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

FILLED = "index add store rated.csv"
COMMAND_LINES += [
    # Pictures
    "hash album",
    "hash album --hash dhash --threads 1 --quiet",
    "hash album --hash ahash --bits 256 -q",
    "hash 'album/t*.pgm' --hash phash --bits 64",
    "hash album --output out.csv --raw-ids => out.csv",
    "hash album --hash no-such-hash",
    *(f"hash album {flags} -o {name} => {name}" for name, flags in TABLES.items()),
    *(f"{command} album --mirrors" for command in ("closest -k 3", "pairs", "nearest", "clusters")),
    *(
        f"{command} album --report page.html => page.html"
        for command in ("closest", "pairs", "clusters", "dedupe")
    ),
    "pairs pictures album --column dhash --bits 256",
    "nearest pictures/a.pgm album --top 2",
    "dedupe album --prefer time",
    "dedupe album --kept unique --dropped dropped.txt => unique dropped.txt",
    # The kept tables of hashes, as inputs and to be brought up to date
    *(f"dedupe tables/{name} --dropped -" for name in TABLES),
    *(f"pairs tables/{name} --radius 34 --count" for name in TABLES),
    *(f"clusters tables/{name}" for name in TABLES if ".csv" not in name),
    *(
        f"hash later/album {flags} -o tables/{name} => tables/{name}"
        for name, flags in TABLES.items()
    ),
    "dedupe tables/hashes.csv --report page.html => page.html",
    "dedupe tables/hashes.parquet --prefer time",
    "pairs tables/hashes.tsv album",
    "pairs tables/hashes.csv tables/dhash.csv",
    "hash album --hash dhash -o tables/hashes.csv => tables/hashes.csv",
    # The index
    f"{FILLED} && index info store",
    f"{FILLED} && index info store --check",
    f"{FILLED} && index remove store 1.jpg 2.jpg && index info store",
    f"{FILLED} && index remove store 1.jpg && pairs store -r 4",
    f"{FILLED} && index remove store --rows 6 --quiet && nearest new.txt store",
    f"{FILLED} && index remove store absent.jpg",
    f"{FILLED} && index add store new.txt --if-new -r 0 -q --output out.csv --raw-ids => out.csv",
    f"{FILLED} && index add store wide.npy",
    "index add store two.csv --column dhash --id-column file --form hex --bits 64 -o out.jsonl"
    " && closest store",
    "index add store photos.sqlite --query 'select * from photos limit 3'",
    "index add store album --if-new --radius 8",
    "index info absent",
    "index remove absent a.jpg",
    *(f"index info indexes/{name} --check" for name in INDEXES),
    # The other flags of the searches
    f"nearest two.csv -k 1 -r 4 {READING_FLAGS} {SEARCH_FLAGS}",
    "nearest morgan.fps --metric tanimoto",
    "nearest new.txt rated.csv --metric hamming",
    f"similar two.csv -k 2 {READING_FLAGS} {SEARCH_FLAGS}",
    "similar morgan.fps maccs.fps --top 2",
    "similar maccs.fps --top 2",
    "clusters morgan.fps --min-similarity 0.9",
    "dedupe rated.csv -r 4 --prefer stars",
    "dedupe rated.csv -r 4 --prefer taken",
    "dedupe shards -r 4 --kept unique => unique unique/b.csv",
    "dedupe photos.parquet -r 4 --kept kept.parquet => kept.parquet",
    "dedupe rated.csv -r 4 --kept kept.csv.gz => kept.csv.gz",
    *(f"{command} genomes.fasta --missing skip" for command in (*HAMMING_COMMANDS, "nearest")),
    "closest barcodes.fasta --missing letter",
    "closest genomes.fasta",
    *(
        f"pairs short.txt -r 2 --method {name} --failure 1e-9"
        for name in ("auto", "sample", "scan")
    ),
    "pairs short.txt -r 2 --method decode --shifts ball",
    "pairs short.txt -r 2 --code varshamov --shifts random --failure 1e-9",
    "plan new.txt photos.csv --radius 3 --missing skip",
    f"plan short.txt -r 2 {DECODE_FLAGS}",
    "collisions sheet.csv --mismatches 0",
    "collisions sheet.csv --mismatches 0 --strict",
    "collisions sheet.csv --mismatches 1 -q -o out.csv => out.csv",
    "collisions dual.txt --mismatches 1",
    "correlated series.csv --top 2 --sign positive --missing mean -o out.csv => out.csv",
    "lightbulb bulbs.npy --rho 0.9 --shifts random -o out.tsv => out.tsv",
    # More inputs and outputs
    *(
        f"closest {source} --top 2"
        for source in (
            "photos.parquet",
            "photos.arrow",
            "photos.sqlite",
            "photos.sqlite --query 'select * from photos limit 5'",
            "records.jsonl",
            "packed.npz",
            "new.txt.gz",
            "reads.fastq",
            "columns.csv columns_reversed.csv",
            "base64.txt --form base64",
            "bits.txt --form bits",
            "dual.txt --form dna",
            "digits.txt --form decimal",
            "'shards/*.csv'",
        )
    ),
    "inspect photos.sqlite --query 'select * from photos'",
    "theory --plot out.png => out.png",
    "pairs photos.csv -r 4 --count --plot out.pdf -o counts => out.pdf counts",
    "generate --rows 5 --bits 64 --distance 2 -o made.npy && pairs made.npy -r 2 --count",
    # Labels, gaps and the care of an index
    "clusters pictures album --by folder",
    "similar calls.vcf --top 2 --max-gap 300 --metric pearson --missing skip",
    f"{FILLED} && index compact store && index backup store copy && closest copy",
    # Pixels
    "pairs pictures album --match copies",
    "pairs pictures album --match copies --dropped -",
    "dedupe album --prefer time --match hash",
    "dedupe pictures album --keep pictures --exclude trip --dropped -",
    "dedupe album --dropped list.txt && move list.txt --to spare => spare/album",
    "dedupe album --dropped list.txt && move list.txt --to spare && move --undo spare => album",
    # Genotypes, categories and directional groups
    "correlated calls.vcf --top 2 --details --missing skip",
    "plan calls.vcf --min-similarity 0.5 --max-gap 300 --missing skip",
    "pairs series.csv --form categories --radius 99 --header --missing-value 0",
    "similar reads.fastq --form categories --top 2",
    "dedupe reads.fastq --radius 1 --directional",
    # Texts and embeddings
    "similar short.txt --form text --shingles chars:2 --top 2",
    "nearest series.csv --metric cosine",
]
