"""Formats that are recognised only so that the refusal can name them."""

# These magic bytes start a binary file.
UNSUPPORTED_MAGIC = {
    b"\xd0\xcf\x11\xe0": "an Excel 97 workbook",
    b"7z\xbc\xaf": "a 7z archive",
    b"Rar!\x1a": "a RAR archive",
    b"\x04\x22\x4d\x18": "an LZ4 archive",
    b"\x93NUMPY": "a NumPy file",
    b"MATLAB ": "a MATLAB file",
    b"\x89HDF": "an HDF5 file",
    b"SQLite format": "an SQLite database",
    b"\x80\x04\x95": "a Python pickle",
    b"\x80\x05\x95": "a Python pickle",
    b"RDX": "an R data file",
    b"X\n\0\0\0": "an R data file",
    b"\xe2\x9b\xbe gt": "a graph-tool file",
}
_LEADING_COMMENTS = rb"(\s*(#|//)[^\r\n]*[\r\n]|\s*/\*([^*]|\*(?!/))*\*/){0,50}\s*"
# These regular expressions match the start of a text file, in any letter case.
UNSUPPORTED_SIGNATURES = {
    "a Graphviz DOT file": _LEADING_COMMENTS + rb'(strict\s+)?(di)?graph(\s+("[^"]*"|\w+))?\s*\{',
    "RDF in N-Triples": _LEADING_COMMENTS + rb"(<[^\s>]+>|_:\S+)[ \t]+<[^\s>]+>[ \t]+[^\r\n]+\.[ \t]*([\r\n]|$)",
    "RDF in Turtle": _LEADING_COMMENTS + rb"@?(prefix\s+\w*:|base)\s*<",
    "a UCINET DL file": rb"\s*dl[\s,]+n[rcm]?\s*=?\s*\d",
    "a GUESS GDF file": rb"\s*(nodedef|edgedef)>",
    "a Tulip file": rb"\s*\(tlp\s",
    "a LEDA graph": _LEADING_COMMENTS + rb"LEDA\.GRAPH",
    "a Netdraw VNA file": rb"\s*\*(node|tie) data",
    "a graph6 or sparse6 file": rb">>(di)?(graph|sparse)6<<",
    "a Mermaid chart": rb"\s*(graph|flowchart) (TD|TB|LR|RL|BT)\s*[;\r\n]",
    "a Cypher script": _LEADING_COMMENTS + rb"(CREATE|MERGE)\s*\(",
    "a multiline adjacency list of networkx": _LEADING_COMMENTS + rb"(\S+ 0\r?\n){0,500}\S+ \d+\r?\n\S+ \{",
    "a Trivial Graph Format file": rb"(\d+[ \t]+[^\d\s][^\r\n]*\r?\n){1,2000}#[ \t]*\r?\n\d+[ \t]+\d",
}
UNSUPPORTED_SUFFIXES = {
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
UNSUPPORTED_XML_ROOTS = {b"rdf": "RDF in XML", b"gxl": "a GXL file", b"graph": "an XGMML file", b"html": "a web page"}
