"""What every layer uses: options, the summary, progress, formatting, and helpers for Arrow and the system."""
