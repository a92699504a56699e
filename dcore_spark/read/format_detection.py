"""Tell a file's format from its content, and then from its name. Name those that are not read."""

import re

from dcore_spark.common.system.locations import FileEntry
from dcore_spark.read.files.encodings import as_utf8, encoding_of
from dcore_spark.read.files.head import read_head
from dcore_spark.read.files.streams import COMPRESSIONS, not_read
from dcore_spark.read.graph_formats.line_formats import is_a_table_named_sif, looks_like_arrows
from dcore_spark.read.graph_formats.metis import looks_like_metis

ALIASES = {
    **dict.fromkeys(("csv", "tsv", "txt"), "text"),
    **dict.fromkeys(("jsonl", "ndjson"), "json"),
    **dict.fromkeys(("net", "paj"), "pajek"),
}
_SUFFIXES = ("parquet", "orc", "json", "jsonl", "ndjson", "mtx", "graphml", "gexf", "gml", "avro", "sif", "adjlist")
_MAGIC = {b"PAR1": "parquet", b"ORC": "orc", b"Obj\x01": "avro"}
_SIGNATURES = {
    "mtx": rb"%%?MatrixMarket",
    "gml": rb"(\s*(#|Creator\b|Version\b)[^\r\n]*[\r\n]){0,200}\s*graph\s*\[",
    "pajek": rb"(\s*[%#][^\r\n]*[\r\n]){0,500}\s*\*(vertices|network)\s",
    "dimacs": rb"(c([ \t][^\r\n]*)?[\r\n]+){0,500}p[ \t]+[a-z]+[ \t]+\d+[ \t]+\d+[ \t]*[\r\n]",
    "adjlist": rb"#[^\n]*\n# GMT [^\n]*\n#[^\n]*\n(?!(\S+ 0\n){0,500}\S+ \d+\n\S+ \{)",  # as networkx writes it
    "json": rb'\s*(\[\s*)?\{\s*"|\s*\[\s*\[|\s*\[\s*\]\s*$',
}
_BINARY_OTHERS = {
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x04\x22\x4d\x18": "an LZ4 archive",
    b"\x93NUMPY": "a NumPy file",
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "an SQLite database",
    b"ARROW1": "an Arrow or Feather file",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"RDX": "an R data file",
    b"X\n\0\0\0": "an R data file",
    b"\xe2\x9b\xbe gt": "a graph-tool file",
}
_COMMENTS = rb"(\s*(#|//)[^\r\n]*[\r\n]|\s*/\*([^*]|\*(?!/))*\*/){0,50}\s*"
_TEXT_OTHERS = {
    "a Graphviz DOT file": _COMMENTS + rb'(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{',
    "RDF in N-Triples": _COMMENTS + rb"(<[^\s>]+>|_:\S+)[ \t]+<[^\s>]+>[ \t]+[^\r\n]+\.[ \t]*([\r\n]|$)",
    "RDF in Turtle": _COMMENTS + rb"@?(prefix\s+\w*:|base)\s*<",
    "a UCINET DL file": rb"\s*dl[\s,]+n[rcm]?\s*=?\s*\d",
    "a GUESS GDF file": rb"\s*(nodedef|edgedef)>",
    "a Tulip file": rb"\s*\(tlp\s",
    "a LEDA graph": _COMMENTS + rb"LEDA\.GRAPH",
    "a Netdraw VNA file": rb"\s*\*(node|tie) data",
    "a graph6 or sparse6 file": rb">>(di)?(graph|sparse)6<<",
    "a Mermaid chart": rb"\s*(graph|flowchart) (TD|TB|LR|RL|BT)\s*[;\r\n]",
    "a Cypher script": _COMMENTS + rb"(CREATE|MERGE)\s*\(",
    "a multiline adjacency list of networkx": _COMMENTS + rb"(\S+ 0\r?\n){0,500}\S+ \d+\r?\n\S+ \{",
    "a Trivial Graph Format file": rb"(\d+[ \t]+[^\d\s][^\r\n]*\r?\n){1,2000}#[ \t]*\r?\n\d+[ \t]+\d",
}
_OTHER_SUFFIXES = {
    "tgf": "a Trivial Graph Format file",
    "lgl": "an LGL file",
    "g6": "a graph6 file",
    "s6": "a sparse6 file",
    "ttl": "RDF in Turtle",
    "nt": "RDF in N-Triples",
    "nq": "RDF in N-Quads",
    "dot": "a Graphviz DOT file",
    "gv": "a Graphviz DOT file",
    **dict.fromkeys(("rb", "rua", "rsa", "hb"), "a Harwell-Boeing matrix"),
}
_BEFORE_THE_ROOT = re.compile(rb"\s*(<\?.*?\?>|<!--.*?-->|<!DOCTYPE[^\[>]*(\[.*?\]\s*)?>)", re.DOTALL | re.IGNORECASE)
_GRAPH_KEY = re.compile(rb'"(nodes|links|edges|elements)"\s*:\s*[\[{]')
_ROOT = re.compile(rb"\s*<(?:\w+:)?([A-Za-z]\w*)(\s+[\w:]+\s*=|\s*>)")
_XML_OTHERS = {b"rdf": "RDF in XML", b"gxl": "a GXL file", b"graph": "an XGMML file", b"html": "a web page"}


def format_of(file: FileEntry) -> str:
    head = read_head(file)
    content = head.content
    for magic, format in _MAGIC.items():
        if content.startswith(magic) and b"\0" in content:
            return format
    for magic, kind in _BINARY_OTHERS.items():
        if content.startswith(magic) and b"\0" in content[:1024]:
            raise not_read(str(file.location), kind)
    encoding = encoding_of(content, None)
    text = as_utf8(content, encoding, str(file.location), is_whole=False)
    start, suffix = text[: 1 << 16], suffix_of(file.location.name)
    if root := _xml_root(start):
        if root in (b"graphml", b"gexf"):
            return root.decode()
        raise not_read(str(file.location), _XML_OTHERS.get(root, f"XML with the root <{root.decode()}>"))
    # Without runs of white space, no pattern backtracks for long.
    tidy = re.sub(rb"\n\s+", b"\n", re.sub(rb"[ \t]{2,}", b" ", start.replace(b"\r", b"\n")))
    for format, signature in _SIGNATURES.items():
        if re.match(signature, tidy, re.IGNORECASE):
            return "json document" if format == "json" and _is_json_document(text) else format
    for kind, signature in _TEXT_OTHERS.items():
        if re.match(signature, tidy, re.IGNORECASE):
            raise not_read(str(file.location), kind)
    if suffix in _OTHER_SUFFIXES:
        raise not_read(str(file.location), _OTHER_SUFFIXES[suffix])
    if suffix == "sif" and is_a_table_named_sif(start):
        return "text"
    if suffix in _SUFFIXES:
        return ALIASES.get(suffix, suffix)
    if suffix == "metis" or looks_like_metis(text, is_whole=head.is_whole, named_so=suffix == "graph"):
        return "metis"
    return "arrows" if looks_like_arrows(start) else "text"


def archive_kind(file: FileEntry) -> str | None:
    start = read_head(file, 512).content
    if start.startswith((b"PK\x03\x04", b"PK\x05\x06")):
        return "zip"
    return "tar" if start[257:263] in (b"ustar\0", b"ustar ") else None


def suffix_of(name: str) -> str:
    """In lower case, and without that of a compression."""
    name = name.lower()
    for compression in COMPRESSIONS:
        name = name.removesuffix(compression)
    return name.rpartition(".")[2] if "." in name else ""


def _is_json_document(text: bytes) -> bool:
    """As against records, one for each edge. `text` is the file's start."""
    if re.match(rb"\s*\[\s*\[", text):
        return True
    first_line, _, rest = text.lstrip().partition(b"\n")
    has_a_record_a_line = first_line.rstrip().endswith(b"}") and rest.lstrip().startswith(b"{")
    return first_line.startswith(b"{") and not has_a_record_a_line and bool(_GRAPH_KEY.search(text))


def _xml_root(start: bytes) -> bytes | None:
    """An id in angle brackets, as in RDF, is no XML."""
    at = 0
    while found := _BEFORE_THE_ROOT.match(start, at):
        at = found.end()
    root = _ROOT.match(start, at)
    name = root[1].lower() if root else None
    return name if at or name in (b"graphml", b"gexf", *_XML_OTHERS) else None
