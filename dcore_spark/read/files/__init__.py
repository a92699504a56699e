"""Get from a path to lines of text: list the files, unpack archives, decompress, and decode to UTF-8."""
