"""Reads djist's report pages, and makes up results that would take too long to compute."""

import base64
import csv
import json
import re
import struct
import xml.etree.ElementTree as ET
import zlib
from html.parser import HTMLParser
from urllib.parse import unquote

import numpy as np

SVG = "{http://www.w3.org/2000/svg}"
PNG = "data:image/png;base64,"
HOSTILE = """<script>document.title='x'<script>"><img src=x onerror=a()>&amp;'"""


class Page(HTMLParser):
    """The elements, table rows and text of a page, and the pictures behind its links."""

    def __init__(self, html):
        super().__init__()
        self.size = len(html)
        self.tags, self.attributes, self.rows, self.texts = [], [], [], []
        self.saved = {}
        self.in_cell = False
        self.feed(html)
        self.text = "\n".join(self.texts)

    def handle_starttag(self, tag, attrs):
        self.tags.append(tag)
        self.attributes += attrs
        named = dict(attrs)
        if "download" in named:
            self.saved[named["download"]] = unquote(named["href"].split(",", 1)[1])
        if tag == "tr":
            self.rows.append([])
        self.in_cell = tag in ("td", "th")
        if self.in_cell:
            self.rows[-1].append("")

    def handle_endtag(self, tag):
        self.in_cell = False

    def handle_data(self, data):
        self.texts.append(data)
        if self.in_cell:
            self.rows[-1][-1] += data

    def picture(self, name):
        return ET.fromstring(self.saved[f"{name}.svg"])

    def tips(self, name):
        return [group[0].text for group in self.picture(name).iter(SVG + "g")]

    def assert_inert(self):
        assert not {"script", "img", "link", "iframe", "object"} & set(self.tags)
        for name, value in self.attributes:
            assert not name.startswith("on") and name != "src"
            assert name != "href" or value.startswith(("#", "data:image/svg+xml", PNG))
        for svg in self.saved.values():
            drawing = {"svg", "title", "rect", "path", "circle", "polygon", "text", "tspan", "g"}
            drawing.add("image")
            assert {e.tag.removeprefix(SVG) for e in ET.fromstring(svg).iter()} <= drawing
            assert not re.search(r'="[^"]*(nan|inf)', svg)


def pixels(image):
    """The colours of an SVG image element, height x width x 3, by the PNG specification."""
    data = base64.b64decode(image.get("href").removeprefix(PNG), validate=True)
    assert data[:8] == b"\x89PNG\r\n\x1a\n"
    chunks, at = {}, 8
    while at < len(data):
        end = at + 8 + int.from_bytes(data[at : at + 4], "big")
        assert zlib.crc32(data[at + 4 : end]) == int.from_bytes(data[end : end + 4], "big")
        chunks[data[at + 4 : at + 8]], at = data[at + 8 : end], end + 4
    width, height, *form = struct.unpack(">II5B", chunks[b"IHDR"])
    assert form == [8, 3, 0, 0, 0] and b"IEND" in chunks
    rows = np.frombuffer(zlib.decompress(chunks[b"IDAT"]), np.uint8).reshape(height, width + 1)
    assert rows[:, 0].max() <= 1
    places = np.where(rows[:, :1] == 1, rows[:, 1:].cumsum(axis=1) % 256, rows[:, 1:])
    return np.frombuffer(chunks[b"PLTE"], np.uint8).reshape(-1, 3)[places.astype(int)].astype(int)


def write_csv(file, heading, rows):
    with open(file, "w", newline="") as text:
        csv.writer(text).writerows([heading, *rows])


def edit_json(file, change):
    content = json.loads(file.read_text())
    change(content)
    file.write_text(json.dumps(content))


def enlarge(result, folder, nodes, n, rounds, present):
    """A made-up result of these sizes, in the form of the real `result`."""
    random = np.random.default_rng(1)
    folder.mkdir()
    pairs = [random.choice(nodes, 2, replace=False).tolist() for _ in range(4 * nodes)]
    edges = {tuple(sorted(pair)) for pair in pairs}
    links = [(*ends, 1, random.integers(800), 1000) for e in edges for ends in (e, e[::-1])]
    write_csv(folder / "links.csv", result.table("links.csv"), links)
    support = np.sort(random.choice(n, n // 50, replace=False))
    summary = json.loads(json.dumps(result.summary))
    summary.update(nodes=nodes, n=n, rounds=rounds)
    summary["traffic"]["total_bits"] = 1000 * len(links)
    summary["graph"].update(spec="graph.edges", edges=sorted(edges), ids=None)
    summary["per_node"] = [summary["per_node"][0] | {"support_size": len(support)}] * nodes
    (folder / "summary.json").write_text(json.dumps(summary))
    for v in present:
        own = folder / f"node-{v}"
        own.mkdir()
        x = np.zeros(n)
        x[support] = random.normal(size=len(support))
        for name, values in ("x", x), ("true_signal", x), ("support", support):
            np.save(own / f"{name}.npy", values)
        dropped = np.setdiff1d(np.arange(n), support)
        when = np.sort(rounds ** random.random(len(dropped))).astype(int)
        order = zip(when, random.permutation(dropped), strict=True)
        write_csv(own / "switches.csv", ["round", "index", "on"], [(r, i, 0) for r, i in order])
    heading = list(result.table("history.csv"))
    write_csv(folder / "history.csv", heading, [(r, r, 2 * r, r, n / r) for r in (1, 99, rounds)])
    spiked = [(r, 1e9 if r == rounds // 2 + 1 else 1 / r, 0) for r in range(1, rounds + 1)]
    write_csv(folder / "trace.csv", ["round", "residual", "cost"], spiked)


def write_sweep(folder, graphs=("ring:4", "complete"), trials=12, complete=True):
    """A made-up sweep over m. Returns its rows."""
    random = np.random.default_rng(2)
    rows = []
    for algorithm, bits, knee in ("dj-ist", 33000, 17), ("dj-ep", 3400, 13), ("alone", 0, 30):
        for graph in graphs:
            for m in range(10, 30, 4):
                for trial in range(trials):
                    pesr = random.binomial(10, 1 / (1 + np.exp(knee - m))) / 10
                    payload = int(bits * random.uniform(0.8, 1.2))
                    rows.append(
                        {"rse": 10 ** (-3 * pesr - random.random()), "pesr": pesr, "study": ""}
                        | {"algorithm": algorithm, "graph": graph, "nodes": 10, "m": m}
                        | {"snr_db": "", "seed": trial, "converged": 1, "steps": 90 + trial}
                        | {"payload_bits": payload, "total_bits": 3 * payload}
                        | {"ase": (1 - pesr) / 20}
                    )
    folder.mkdir()
    write_csv(folder / "trials.csv", rows[0], [row.values() for row in rows])
    description = {"format": 1, "kind": "sweep", "version": "1.0.0", "paper": False}
    description |= {"command": ["djist", "sweep"], "complete": complete}
    (folder / "sweep.json").write_text(json.dumps(description | {"trials_planned": len(rows)}))
    return rows
