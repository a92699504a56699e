"""The questions that a result answers. Each is written once, over the operations of `backends.base.LazyTable`.

A function here checks its arguments and returns a `Question`, which `runner.QueryRunner` asks on a back end.
"""
