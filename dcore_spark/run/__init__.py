"""The steps of a run, on either back end: read, clean, plan, compute and store."""
