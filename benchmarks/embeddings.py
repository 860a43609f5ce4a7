"""Cosine against faiss, on real embeddings. Prints a table of docs/texts.md.

    apt-get install wordnet-base && pip install onnxruntime 'tokenizers<0.22' huggingface_hub
    python benchmarks/embeddings.py wordnet.npy

The file is made if it is not there, in about ten minutes: WordNet's 117,659 definitions under
all-MiniLM-L6-v2. Both sides start from the array in memory. faiss's exact searches are timed with
every eighth row as a query and scaled, and the answers are checked on those rows.
"""

import sys
from pathlib import Path

import faiss
import numpy as np
from harness import THREADS, heading, line, timed

import closepair as cp

MODEL = "Xenova/all-MiniLM-L6-v2"
STRIDE = 8
ROUNDING = 1e-5  # faiss multiplies in single precision.


def definitions(folder=Path("/usr/share/wordnet")):
    files = (folder / f"data.{part}" for part in ("noun", "verb", "adj", "adv"))
    lines = (line for file in files for line in file.read_text("latin-1").splitlines())
    return [line.partition("|")[2].strip() for line in lines if not line.startswith("  ")]


def embedded(texts):
    from huggingface_hub import hf_hub_download
    from onnxruntime import InferenceSession
    from tokenizers import Tokenizer

    tokenizer = Tokenizer.from_file(hf_hub_download(MODEL, "tokenizer.json"))
    tokenizer.enable_padding()
    tokenizer.enable_truncation(256)
    model = InferenceSession(hf_hub_download(MODEL, "onnx/model.onnx"))
    x, by_length = np.empty((len(texts), 384), np.float32), np.argsort(list(map(len, texts)))
    for rows in np.split(by_length, range(128, len(texts), 128)):
        encoded = tokenizer.encode_batch([texts[row] for row in rows])
        ids, mask = np.array([(one.ids, one.attention_mask) for one in encoded]).transpose(1, 0, 2)
        given = {"input_ids": ids, "attention_mask": mask, "token_type_ids": 0 * ids}
        sums = (model.run(None, given)[0] * mask[..., None]).sum(axis=1)
        x[rows] = sums / np.linalg.norm(sums, axis=1, keepdims=True)
    return x


def pairs_from(index, x, least):
    """Return the pairs of the queried rows with later ones, each as one number with its score."""
    limits, scores, j = index.range_search(x[::STRIDE], least - ROUNDING)
    i = np.arange(0, len(x), STRIDE).repeat(np.diff(limits.astype(np.int64)))
    return dict(zip((i << 32 | j)[i < j].tolist(), scores[i < j].tolist(), strict=True))


def main(path):
    if not path.exists():
        np.save(path, embedded(definitions()))
    x = np.load(path)
    faiss.omp_set_num_threads(THREADS)
    flat = faiss.IndexFlatIP(x.shape[1])
    flat.add(x)
    graph = faiss.IndexHNSWFlat(x.shape[1], 32, faiss.METRIC_INNER_PRODUCT)
    building, _ = timed(lambda: graph.add(x), 1)
    graph.hnsw.efSearch = 64
    asking, (near_scores, near) = timed(lambda: graph.search(x, 64), 1)

    heading(
        "Job", "Pairs", "Method", "Seconds", "faiss, flat", "Times faster", "HNSW", "Its recall"
    )
    for least, failures in (0.9, [1e-6, 0]), (0.8, [1e-6]):
        slow, theirs = timed(lambda t=least: pairs_from(flat, x, t), 1)
        slow *= STRIDE
        i, place = np.nonzero(near_scores >= least - ROUNDING)
        j = near[i, place]
        rough = set((np.minimum(i, j) << 32 | np.maximum(i, j)).tolist())
        for failure in failures:
            options = {"min_similarity": least, "failure": failure, "threads": THREADS}
            seconds, found = timed(lambda o=options: cp.similar_pairs(x, **o))
            ours = set((found.i << 32 | found.j).tolist())
            assert {p for p, score in theirs.items() if score >= least + ROUNDING} <= ours
            assert {pair for pair in ours if (pair >> 32) % STRIDE == 0} <= theirs.keys()
            job, recall = f"{least}, `failure={failure}`", len(ours & rough) / len(ours)
            cells = seconds, slow, slow / seconds, building + asking, f"{recall:.2%}"
            line(job, len(ours), found.report.method, *cells)

    seconds, found = timed(lambda: cp.nearest(x, k=10, threads=THREADS), 1)
    queries = x[::STRIDE].copy()
    slow, (scores, _) = timed(lambda: faiss.knn(queries, x, 11, faiss.METRIC_INNER_PRODUCT), 1)
    slow *= STRIDE
    assert found.report.exact
    similarities = found.similarity.reshape(-1, 10)
    assert np.allclose(similarities[::STRIDE], scores[:, 1:], rtol=0, atol=ROUNDING)
    theirs = np.stack([np.vecdot(x, x[column]) for column in near.T[:11]], axis=1)
    recall = ((theirs >= similarities[:, -1:] - ROUNDING).sum(axis=1) - 1).mean() / 10
    cells = seconds, slow, slow / seconds, building + asking, f"{recall:.2%}"
    line("`nearest`, k = 10", len(found), found.report.method, *cells)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
