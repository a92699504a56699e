"""Helpers for the operating system: threads, memory, signals, files and folders."""
