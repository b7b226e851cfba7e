"""The ledger against an outside count, and what a rank may touch."""

import re
import shutil
import subprocess
from collections import Counter

import pytest
from harness import BUILD, PROGRAM

WITNESS = BUILD / "lib" / "libwitness.so"


def witnessed(djist, ranks, *options, status=0):
    """The result, and each rank's calls as lists of words."""
    logs = djist.folder / "witness"
    logs.mkdir()
    prefix = ("env", f"LD_PRELOAD={shutil.copy(WITNESS, logs)}", f"WITNESS_FOLDER={logs}")
    result = djist.run(ranks, *options, prefix=prefix, status=status)
    files = (logs / f"rank-{rank}.log" for rank in range(ranks))
    return result, [[line.split() for line in file.read_text().splitlines()] for file in files]


def assert_ledger_is_true(result, calls):
    sent, buffers = Counter(), Counter()
    for rank, lines in enumerate(calls):
        solve = [at for at, words in enumerate(lines) if words[0] == "neighbours"]
        assert not solve or len(solve) == solve[-1] - solve[0] + 1, "a global call in the solve"
        for at in solve:
            for target, size in (map(int, word.split(":")) for word in lines[at][1:]):
                sent[rank, target] += size
                buffers[rank, target] += size > 0
        if solve and result.summary["parameters"]["schedule"] == "rounds":
            calls_a_round = 2 if "paper" in result.summary["command"] else 1
            assert len(solve) == calls_a_round * result.summary["per_node"][rank]["rounds"]

    edges = {tuple(edge) for edge in result.summary["graph"]["edges"]}
    assert all((min(link), max(link)) in edges for link in sent)
    traffic = result.traffic
    assert 8 * sum(sent.values()) == traffic["total_bits"] > 0
    assert sum(buffers.values()) == traffic["messages"]
    parts = [traffic[f"{kind}_bits"] for kind in ("payload", "framing", "control")]
    assert min(parts) > 0
    assert sum(parts) == traffic["total_bits"]

    table = result.table("links.csv")
    links = list(zip(table["source"], table["target"], strict=True))
    assert len(links) == 2 * len(edges)
    assert table["total_bits"].tolist() == [8 * sent[link] for link in links]
    assert table["messages"].tolist() == [buffers[link] for link in links]
    assert table["payload_bits"].sum() == traffic["payload_bits"]


@pytest.mark.parametrize(
    "options",
    [
        "--algorithm dj-ist",
        "--algorithm dj-admm",
        "--algorithm dc-omp1 --sparsity 10",
        "--algorithm dc-omp2 --sparsity 10",
        "--algorithm dj-ep",
        "--algorithm dj-admm --preset paper",
        "--consensus --graph grid:2x5 --checkpoint saved --checkpoint-seconds 0",
        "--soft-hard",
        "--algorithm dj-ep --model jsm1 --m 16 --snr 40 --silent-node 2 --silent-round 30",
        "--algorithm dj-ep --max-bits 2000",
        # Messages whose lengths are spelled out.
        "--n 200 --m 44 --k 20 --codec fixed --exchange-every 3000",
        "--n 1000 --m 100 --k 20",
        "--loss 0.2 --silent-node 4 --silent-round 5",
        "--algorithm dc-omp2 --sparsity 10 --graph grid:1x10 --silent-node 4 --silent-round 7",
        "--schedule events --algorithm dj-ist",
        "--schedule events --algorithm dj-admm --consensus --codec fixed",
        "--schedule events --algorithm dj-ep --m 14 --checkpoint saved --checkpoint-every 3",
        "--schedule events --algorithm dj-ep --model jsm1 --m 16 --snr 40",
        "--schedule events --algorithm dj-ep --share values --m 16 --snr 20",
        "--schedule events --algorithm dj-ep --stream --windows 20 --snr 30 --loss 0.2",
        "--schedule events --algorithm dj-ep --max-bits 2000 --silent-node 4 --silent-round 1",
    ],
)
def test_the_ledger_is_what_mpi_was_handed(djist, options):
    assert_ledger_is_true(*witnessed(djist, 10, *options.split()))


def test_on_a_disconnected_graph_at_the_step_limit(djist):
    (djist.folder / "parts.edges").write_text("0 3\n3 5\n1 4\n")
    result, calls = witnessed(djist, 6, "--graph", "parts.edges", "--max-steps", 500, status=3)
    assert_ledger_is_true(result, calls)


def test_global_calls_carry_no_arrays(djist):
    _, calls = witnessed(
        djist, 4, "--algorithm", "dc-omp1", "--sparsity", 2, "--m", 300, "--n", 400
    )
    sizes = [int(words[2]) for lines in calls for words in lines if words[0] == "other"]
    assert 0 < max(sizes) < 8 * 300 / 2


def test_the_witness_wraps_every_call_that_could_send():
    def mpi_symbols(file, which):
        listing = subprocess.check_output(["nm", "-D", which, file], text=True, timeout=60)
        return set(re.findall(r"\bP?MPI_\w+", listing))

    unwrapped = mpi_symbols(PROGRAM, "--undefined-only") - mpi_symbols(WITNESS, "--defined-only")
    local = re.compile(
        "MPI_(Init_thread|Initialized|Query_thread|Finalized|Abort|Comm_(rank|size|set_errhandler)"
        "|Error_string|Get_.*|Pcontrol|Recv|Probe|Iprobe|Test|Testsome|Wait"
        "|Comm_group|Group_(incl|free|translate_ranks))"
    )
    assert "MPI_Comm_rank" in unwrapped
    assert [name for name in unwrapped if not local.fullmatch(name)] == []


@pytest.mark.skipif(not shutil.which("strace"), reason="strace is not installed")
def test_a_rank_touches_no_other_nodes_files(djist):
    djist("generate", "--out", "problem", "--nodes", 4)
    script = 'exec strace -f -e trace=%file -o "calls-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" "$@"'
    djist.run(4, "problem", "--checkpoint", "saved", prefix=("sh", "-c", script, "sh"))
    for rank in range(4):
        calls = (djist.folder / f"calls-{rank}").read_text()
        assert f"problem/node-{rank}/A.npy" in calls
        assert set(re.findall(r"node-(\d+)/", calls)) == {str(rank)}
        opened = re.findall(r'open[^"]*"[^"]*node-(\d+)', calls)
        assert set(opened) == {str(rank)}


def test_each_rank_may_have_a_disk_of_its_own(djist):
    djist("generate", "--out", "problem", "--nodes", 3)
    together = djist.run(3, "problem")
    for rank in range(3):
        own = f"problem/node-{rank}"
        shutil.copytree(djist.folder / own, djist.folder / f"host-{rank}" / own)
    shutil.copy(djist.folder / "problem/graph.edges", djist.folder / "host-0/problem")
    script = 'cd "host-${OMPI_COMM_WORLD_RANK:-$PMI_RANK}" && exec "$@"'
    djist("run", "problem", "--out", "result", ranks=3, prefix=("sh", "-c", script, "sh"))
    for rank in range(3):
        apart = djist.folder / f"host-{rank}/result/node-{rank}/x.npy"
        assert apart.read_bytes() == (together.folder / f"node-{rank}/x.npy").read_bytes()
