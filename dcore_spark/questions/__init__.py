"""The questions that a result answers. Each is written once, over the operations of `backends.base`."""
