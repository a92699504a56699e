"""Where the work runs. `base.py` is the interface that `local/` and `spark/` implement."""
