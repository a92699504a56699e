"""Parse Pajek networks and projects.

No library serves: networkx reads no *Arcslist, and neither it nor igraph keeps arcs and undirected edges apart.
"""

import html
import re
from collections import Counter
from dataclasses import dataclass, field

from dcore_spark.common.options import ReadOptions
from dcore_spark.read.files.members import choose_member
from dcore_spark.read.graph_formats.parsed_graph import ParsedGraph, content_as_utf8

MAX_VERTICES = 100_000_000
_MAX_UNLABELLED_VERTICES = 1_000_000  # Where others have labels, each of these needs a string too.
_EDGE_SECTIONS = ("*arcs", "*edges", "*arcslist", "*edgeslist", "*matrix")
_OTHER_SECTIONS = ("*partition", "*vector", "*permutation", "*cluster", "*hierarchy")
_WORD = re.compile(r"""\"([^"]*)"|'([^']*)'(?!\S)|(\S+)""")
_ONLY_A_POSITION = re.compile(r"\d+(\s+[01]?\.\d+){2}")
NumberedLines = list[tuple[int, str]]


def parse_pajek(content: bytes, name: str, options: ReadOptions) -> ParsedGraph:
    networks = _split_networks(content_as_utf8(content, name, options).decode())
    if not networks:
        raise ValueError("it has no *Vertices line")
    chosen = choose_member(list(networks), list(networks), options.member, name, "network")
    network = _Network()
    for number, line in networks[chosen]:
        try:
            network.add_line(line)
        except (ValueError, IndexError) as error:
            raise ValueError(f"line {number}, {line[:80]!r}: {error}") from error
    return network.build(name)


def _split_networks(text: str) -> dict[str, NumberedLines]:
    """Return each network's numbered lines by its name, leaving out a project's partitions, vectors and the like."""
    networks: dict[str, NumberedLines] = {}
    lines: NumberedLines | None = None
    has_started = False
    for number, line in enumerate(map(str.strip, re.split(r"\r\n?|\n", text)), 1):
        if not line or line.startswith(("%", "#", "/*")) or line == "\x1a":
            continue
        keyword, _, title = line.replace("\t", " ").partition(" ") if line.startswith("*") else ("", "", "")
        if keyword.lower() == "*network" or not has_started:
            title = title.strip(' "') if keyword.lower() == "*network" else ""
            lines = networks[title if title and title not in networks else f"{title} #{len(networks) + 1}".strip()] = []
        has_started = True
        if keyword.lower() in _OTHER_SECTIONS:
            lines = None
        if lines is not None and keyword.lower() != "*network":
            lines.append((number, line))
    return {title: lines for title, lines in networks.items() if lines}


@dataclass
class _Network:
    """Builds one network from its lines, in order."""

    vertex_count: int | None = None
    first_mode: int = 0  # in a two-mode network, the number of vertices of the first kind
    section: str = ""
    cells: int = 0  # the number of matrix cells read so far
    labels: dict[int, str] = field(default_factory=dict)
    edges: list[tuple[int, int, bool]] = field(default_factory=list)

    def add_line(self, line: str) -> None:
        words = ["".join(alternatives) for alternatives in _WORD.findall(line)]
        if line.startswith("*"):
            self._start_section(words)
        elif self.vertex_count is None:
            raise ValueError("expected *Vertices")
        elif self.section == "*vertices":
            if len(words) > 1 and not _ONLY_A_POSITION.match(line):
                label = re.sub(r"&#\d{1,7};", lambda code: html.unescape(code[0]), words[1])
                self.labels[self._parse_vertex(words[0])] = label or words[0]
        elif self.section == "*matrix":
            self._add_cells(words)
        else:
            words = words[words[0].endswith(":") :]  # Drop the number of a relation, such as `2:`.
            is_list = self.section.endswith("list")
            # In a list, a minus sign gives the link a negative value.
            src, *others = (
                self._parse_vertex(word.removeprefix("-") if is_list else word)
                for word in words[: None if is_list else 2]
            )
            if not others and not is_list:
                raise ValueError("expected two vertex numbers")
            self.edges += [(src, dst, self.section.startswith("*edges")) for dst in others]

    def _start_section(self, words: list[str]) -> None:
        self._require_whole_matrix()
        self.section = words[0].lower()
        if self.section == "*vertices" and self.vertex_count is None and 0 <= int(words[1]) <= MAX_VERTICES:
            self.vertex_count = int(words[1])
            self.first_mode = (
                int(words[2]) if words[2:] and words[2].isdigit() and int(words[2]) < self.vertex_count else 0
            )
        elif self.section not in _EDGE_SECTIONS:
            raise ValueError(f"expected arcs, edges, or one list of at most {MAX_VERTICES:,} vertices")

    def _parse_vertex(self, word: str) -> int:
        if not 1 <= int(word) <= (self.vertex_count or 0):
            raise ValueError(f"expected vertex numbers from 1 to {self.vertex_count}")
        return int(word)

    @property
    def _matrix_shape(self) -> tuple[int, int]:
        vertex_count = self.vertex_count or 0
        return (self.first_mode, vertex_count - self.first_mode) if self.first_mode else (vertex_count, vertex_count)

    def _add_cells(self, words: list[str]) -> None:
        rows, columns = self._matrix_shape
        if not rows:
            raise ValueError("a matrix needs vertices")
        for word in words:
            row, column = divmod(self.cells % (rows * columns), columns)
            self.cells += 1
            if float(word):  # A two-mode matrix joins its rows and its columns by undirected edges.
                self.edges.append((row + 1, self.first_mode + column + 1, bool(self.first_mode)))

    def _require_whole_matrix(self) -> None:
        rows, columns = self._matrix_shape
        if self.cells and self.cells % (rows * columns):
            raise ValueError("its *Matrix is cut off")

    def build(self, name: str) -> ParsedGraph:
        self._require_whole_matrix()
        if self.vertex_count is None:
            raise ValueError("it has no *Vertices line")
        warnings = []
        if self.labels and self.vertex_count - len(self.labels) <= _MAX_UNLABELLED_VERTICES:
            ids = [self.labels.get(number, str(number)) for number in range(1, self.vertex_count + 1)]
            if len(set(ids)) == len(ids):
                edges = [(ids[src - 1], ids[dst - 1], two_way) for src, dst, two_way in self.edges]
                return ParsedGraph(ids, edges, first_mode=self.first_mode)
            repeated = Counter(ids).most_common(1)[0][0]
            warnings = [
                f"Several vertices of {name} have the label {repeated!r}, so the ids are the vertices' numbers."
            ]
        elif self.labels:
            warnings = [f"Most vertices of {name} have no label, so the ids are the vertices' numbers."]
        edges = [(str(src), str(dst), two_way) for src, dst, two_way in self.edges]
        return ParsedGraph([], edges, self.vertex_count, warnings, first_mode=self.first_mode)
