"""The parts of a series that both back ends share: which rows make up each slice, and how slices are swept."""
