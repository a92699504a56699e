"""What `filter` does on either back end: weigh the rows, find one core by one peel, and say what is left."""
