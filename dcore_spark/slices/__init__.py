"""The parts of a series that need no back end: which rows make each slice, and its sweep."""
