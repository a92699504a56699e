"""The questions that a result answers. Each is written once, over the operations of `backends.base.LazyTable`.

A `Question` is a function of a `BackendResult`, and `runner.QueryRunner` asks it on a back end. One that has arguments
is made by a function that checks them first, as in `cores.py`.
"""
