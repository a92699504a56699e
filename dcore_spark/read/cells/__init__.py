"""What a row's cells hold beside plain ids: numbers, times and lists, and whether they pass a condition."""
