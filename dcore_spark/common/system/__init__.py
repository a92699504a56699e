"""This machine and what it can reach: threads, memory, files and folders."""
