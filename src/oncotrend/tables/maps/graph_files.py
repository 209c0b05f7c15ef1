"""Reads lists of neighbours: INLA's graphs, GeoDa's GAL files and WinBUGS's vectors."""

import re
import unicodedata
from collections.abc import Sequence
from pathlib import Path

import numpy as np

from oncotrend.arrays import Array
from oncotrend.errors import InputError
from oncotrend.tables.labels import area_key

MAX_AREAS = 10_000
Links = dict[str, tuple[int, list[str]]]  # each node's row in the file, and its neighbours


def _is_count(word: str) -> bool:
    return bool(re.fullmatch(r"[0-9]{1,9}", word))


def _listed(path: Path, text: str) -> Links:
    """Parse the number of nodes, followed by each node, its count of neighbours, and those."""
    lines = [line.partition("#")[0].split() for line in text.splitlines()]
    head = next((words for words in lines if words), [])
    if geoda := len(head) > 1 and head[0] == "0":  # 0, the number, the layer and its key
        head[:] = head[1:2]
    words = [(row, word) for row, line in enumerate(lines, start=1) for word in line]
    named = geoda or path.suffix.lower() == ".gal"
    for row, word in words[:1] if named else words:
        if not _is_count(word):
            raise InputError(
                f"{path}, row {row}: {word[:30]!r} is not a node's number. A map is a GeoPackage, "
                "GeoJSON, TopoJSON or shapefile; any other file is read as a list of neighbours."
            )
    if not words or not 0 < int(words[0][1]) <= MAX_AREAS:
        raise InputError(
            f"{path}, row 1: a graph starts with its number of nodes, 1 to {MAX_AREAS:,}."
        )
    labels = [word.strip('"') if named else str(int(word)) for _, word in words]
    links: Links = {}
    at = 1
    while at < len(labels):
        row, node, count = words[at][0], labels[at], "".join(labels[at + 1 : at + 2])
        if not _is_count(count) or (end := at + 2 + int(count)) > len(labels) or node in links:
            raise InputError(
                f"{path}, row {row}: node {node} is listed twice, or a list is cut short."
            )
        links[node] = (row, labels[at + 2 : end])
        at = end
    if len(links) != int(labels[0]):
        raise InputError(f"{path}, row 1: it announces {labels[0]} nodes, but lists {len(links)}.")
    return links


def _winbugs(path: Path, text: str) -> Links:
    """`num` has each node's count of neighbours, and `adj` has those, node after node."""
    vectors = {}
    for name in ("num", "adj"):
        match = re.search(rf"\b{name}\s*=\s*c\(([\d\s,L]*)\)", text)
        if not match:
            raise InputError(f"{path}: WinBUGS's layout needs {name} = c(…), of whole numbers.")
        vectors[name] = [int(word) for word in re.findall(r"\d{1,9}", match[1])]
        row = text.count("\n", 0, match.start()) + 1
    counts, others = vectors.values()
    if sum(counts) != len(others) or not 0 < len(counts) <= MAX_AREAS:
        raise InputError(
            f"{path}, row {row}: adj has {len(others):,} entries, and the {len(counts):,} of num "
            f"add up to {sum(counts):,}. A graph has 1 to {MAX_AREAS:,} nodes."
        )
    lists = np.split(np.array(others, dtype=str), np.cumsum(counts)[:-1])
    return {str(node): (row, neighbours.tolist()) for node, neighbours in enumerate(lists, start=1)}


def _renumbered(path: Path, nodes: list[str], areas: Sequence[str]) -> tuple[list[str], list[str]]:
    """Return the nodes numbered as the table's areas, from 0 or from 1, and any note on that."""
    keys, size = set(map(area_key, areas)), len(nodes)
    from_0, from_1 = (list(map(str, range(start, start + size))) for start in (0, 1))
    for numbering, other, end in ((from_0, from_1, str(size)), (from_1, from_0, "0")):
        if nodes == numbering and keys <= set(other):
            if end in keys:
                return other, [
                    f"{path} numbers its nodes from {numbering[0]}, and the table its areas from "
                    f"{other[0]}. Node {numbering[0]} was taken as area {other[0]}, and so on."
                ]
            if numbering is from_0:
                raise InputError(
                    f"{path} numbers its nodes from 0 to {size - 1}, and the table has neither an "
                    f"area 0 nor an area {size}, so area 1 could be node 0 or node 1. Renumber "
                    "the graph from 1, or add the lacking area to the table with empty counts."
                )
    return nodes, []


def read_graph(path: Path, areas: Sequence[str]) -> tuple[list[str], Array, list[str]]:
    """Return the nodes under the table's numbering, their adjacency, and notes."""
    raw = path.read_bytes()
    text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig", "replace")
    text = unicodedata.normalize("NFKC", text)
    is_winbugs = re.search(r"\b(num|adj)\s*=", text)
    links = _winbugs(path, text) if is_winbugs else _listed(path, text)
    position = {node: i for i, node in enumerate(sorted(links, key=lambda n: (len(n), n)))}
    adjacency = np.zeros((len(links),) * 2, dtype=np.int8)
    for node, (row, others) in links.items():
        for other in others:
            if other not in links or node not in links[other][1]:
                raise InputError(
                    f"{path}, row {row}: {node} lists {other}, which does not list it back."
                )
            if other != node:
                adjacency[position[node], position[other]] = 1
    nodes, notes = _renumbered(path, list(position), areas)
    return nodes, adjacency, [f"The areas were matched to the nodes of {path}.", *notes]
