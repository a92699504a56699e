"""The public Python interface: `decompose`, `load`, `series`, `load_series`, and the classes that they return."""
