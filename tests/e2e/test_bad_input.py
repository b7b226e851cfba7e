"""Bad input ends every rank with status 2 and one message that names node, file and cause."""

import re
import shutil

import numpy as np
import pytest


def rewrite(file, change):
    np.save(file, change(np.load(file)))


def with_nan(array):
    array.flat[5] = np.nan
    return array


DAMAGE = {
    "missing file": (lambda p: (p / "node-2/y.npy").unlink(), r"node 2: .*node-2/y.* missing"),
    "missing folder": (lambda p: shutil.rmtree(p / "node-1"), r"node 1: .*node-1"),
    "cut off": (
        lambda p: (p / "node-1/A.npy").write_bytes((p / "node-1/A.npy").read_bytes()[:999]),
        r"node 1: .*node-1/A.npy: .*cut",
    ),
    "nan": (lambda p: rewrite(p / "node-3/A.npy", with_nan), r"node 3: .*node-3/A.npy: .*NaN"),
    "short y": (
        lambda p: rewrite(p / "node-2/y.npy", lambda y: y[:-1]),
        r"node 2: .*node-2/y.npy: .*21.*22",
    ),
    "other n": (
        lambda p: [
            rewrite(p / f"node-0/{name}.npy", lambda array: array[..., :-1])
            for name in ("A", "truth")
        ],
        r"node 0: .*node-0/A.npy: has 99 columns.*100",
    ),
    "edge to nowhere": (
        lambda p: (p / "graph.edges").write_text("0 1\n1 2\n2 3\n3 17\n"),
        r"graph.edges: .*17",
    ),
    "no graph": (lambda p: (p / "graph.edges").unlink(), r"graph.edges: is missing"),
}


@pytest.mark.parametrize("kind", DAMAGE)
def test_a_damaged_problem(djist, kind):
    damage, message = DAMAGE[kind]
    djist("generate", "--out", "problem", "--nodes", 4)
    damage(djist.folder / "problem")
    assert re.search(message, djist.error("run", "problem", "--out", "result", ranks=4))
    assert re.search(message, djist.error("check", "problem"))
    assert not list(djist.folder.glob("result/*"))


def test_every_rank_exits_with_status_2(djist):
    djist("generate", "--out", "problem", "--nodes", 4)
    (djist.folder / "problem/node-2/A.npy").unlink()
    report = ("sh", "-c", '"$@"; echo "status $?"', "sh")
    assert djist("run", "problem", ranks=4, prefix=report).stdout == "status 2\n" * 4


@pytest.mark.parametrize("ranks", [None, 3, 11])
def test_the_wrong_number_of_ranks_gets_the_right_command(djist, ranks):
    djist("generate", "--out", "problem")
    message = djist.error("run", "problem", "--out", "my result", ranks=ranks)
    assert re.search(r"mpirun -n 10 .*djist run problem --out 'my result'", message)


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ("--algorithm dc-omp1", "needs --sparsity"),
        ("--sparsity 3", "--sparsity is not an option of dj-ist"),
        ("--algorithm dc-omp2 --sparsity 101", "exceeds"),
        ("--algorithm best", "unknown algorithm 'best'"),
        ("--tau 0.9", r"tau = 0.9 would diverge.*under 1/\|A\|\^2"),
        ("--tau nan", "needs a number"),
        ("--alpha -1", "--alpha must be a positive"),
        ("--k 200", "--k is 200"),
        ("--graph grid:2x2", "it has 4 nodes, but the problem has 3"),
        ("--graph torus", "no such file"),
        ("--resume", "needs --checkpoint"),
        ("--frobnicate", "--frobnicate"),
        ("nowhere", "nowhere"),
    ],
)
def test_bad_usage(djist, options, message):
    assert re.search(message, djist.error("run", *options.split(), ranks=3))


def test_the_paper_preset_explains_data_of_another_scale(djist):
    djist("generate", "--out", "problem", "--nodes", 3)
    for scale in (100, 1e150):
        rewrite(djist.folder / "problem/node-1/A.npy", lambda a, scale=scale: a * scale)
        message = djist.error("run", "problem", "--preset", "paper", ranks=3)
        assert re.match("node 1: the step size.*diverge.*--preset paper", message)
