"""From a path to text: listing, archives, compression and encodings."""
