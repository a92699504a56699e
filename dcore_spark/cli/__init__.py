"""The `dcore` command."""
