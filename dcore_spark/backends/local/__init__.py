"""The local back end: Arrow, threads and the sweep, in this process. It needs no Java."""
