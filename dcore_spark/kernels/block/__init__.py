"""The work inside one block in block mode. `superstep.py` leads through its steps."""
