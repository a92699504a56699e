"""Formats made for graphs, such as GraphML, Pajek, Matrix Market and adjacency lists."""
