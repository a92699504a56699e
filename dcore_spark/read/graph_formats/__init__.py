"""Formats made for graphs, such as GraphML, Pajek and Matrix Market. `registry.py` lists them all."""
