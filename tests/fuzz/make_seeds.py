"""Writes one small valid file of each kind, for the fuzzers to start from: make_seeds.py FOLDER."""

import sys
from pathlib import Path

import numpy as np
import scipy.io
import scipy.sparse

TEXTS = {
    "table": [
        "# note\nTitle\na;b\n1,5;-2e3\n1.234,5;4\n",
        'time,"s 1",s2\r\n2024-01-02 10:00,1.5,(1+2j)\r\n2024-01-02 10:01,NaN,3\r\n',
        ",0,1\n0,1.5,2\n1,3,4\n2,5,6\n",
        "id x y\n1 1.0 + 2i 3\n2 4 5\n",
        "0,125\n-1,5\n",
    ],
    "graph": [
        "# 4 nodes, numbered from 0\n# node 0 is called a\n# node 0 stands at 1 2\n0 1\n2 3 {}\n",
        "source,target,weight\na,b,1\nc,d,2\n",
        "0 1 0 0\n1 0 1 0\n0 1 0 1\n0 0 1 0\n",
        'strict digraph g { a -> b -> "c" [w=1]; subgraph { d } }\n',
        '<graphml><graph><node id="a"/><node id="b"/><edge source="a" target="b"/></graph>'
        "</graphml>",
    ],
}


def main(root: Path) -> None:
    def seed(target: str, name: str) -> str:
        (root / target).mkdir(parents=True, exist_ok=True)
        return str(root / target / name)

    for target, texts in TEXTS.items():
        for number, text in enumerate(texts):
            for encoding in ("utf-8", "utf-16"):
                Path(seed(target, f"{number}-{encoding}")).write_bytes(text.encode(encoding))

    dense = np.array([[1.0, 2.0], [2.0, 0.0]])
    sparse = scipy.sparse.csr_matrix(dense * 1j)
    for kind in ("<f8", ">f2", "<c8", "<i2", "?", "g"):
        np.save(seed("npy", np.dtype(kind).name), dense.astype(kind))
    np.save(seed("npy", "cube"), np.zeros((2, 3, 2), dtype="u1"))
    np.savez_compressed(seed("npz", "dense"), A=dense, y=dense[0])
    for layout in ("csr", "csc", "coo", "bsr", "dia"):
        scipy.sparse.save_npz(seed("npz", layout), sparse.asformat(layout), compressed=False)
    scipy.io.mmwrite(seed("matrix_market", "dense"), dense)
    scipy.io.mmwrite(seed("matrix_market", "sparse"), sparse)
    cell = np.array([dense, "text"], dtype=object)
    variables = {"A": dense, "S": sparse, "c": cell, "s": {"field": dense}}
    scipy.io.savemat(seed("mat_layout", "4.mat"), {"A": dense, "S": sparse}, format="4")
    scipy.io.savemat(seed("mat_layout", "5.mat"), variables)
    scipy.io.savemat(seed("mat_layout", "7.mat"), variables, do_compression=True)


if __name__ == "__main__":
    main(Path(sys.argv[1]))
