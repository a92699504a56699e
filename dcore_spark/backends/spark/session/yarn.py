"""Bad input in YARN's cluster mode, where the driver's output is far from the user and a failure is tried again."""

from contextlib import suppress

from dcore_spark.backends.spark.session import jvm, startup


def fail_for_good(message: str) -> None:
    """YARN then makes no second attempt, and `spark-submit` prints the message."""
    with suppress(Exception):  # Spark's internals; without them, the message is still in the driver's log
        if jvm.yarn_master() is None:
            return
        if not jvm.is_registered_with_yarn():
            startup.start(quiet=True).stop()
        jvm.unregister_from_yarn(message)
