"""Report bad input in YARN's cluster mode, where the driver's output is hard to find and a failure is retried."""

from contextlib import suppress
from typing import Any

from dcore_spark.backends.spark.session import jvm, startup


def fail_without_retry(message: str) -> None:
    """Mark the application as failed, so that YARN makes no second attempt and `spark-submit` prints the message."""
    with suppress(Exception):  # This uses Spark's internals. If they differ, the message is still in the driver's log.
        java = jvm.java_view_without_session()
        if (master := _application_master(java)) is None:
            return
        if not _private_field(master, "registered"):
            startup.start(quiet=True).stop()  # The master registers with YARN only once a session has started.
        master.unregister(java.org.apache.hadoop.yarn.api.records.FinalApplicationStatus.FAILED, message)


def _application_master(java: Any) -> Any:
    """Return the application master that runs this driver, or None outside cluster mode."""
    companion = getattr(getattr(java.org.apache.spark.deploy.yarn, "ApplicationMaster$"), "MODULE$")
    return _private_field(companion, "master")


def _private_field(owner: Any, name: str) -> Any:
    """Read a private field by reflection. Scala may put the class's name before the field's."""
    [field] = [field for field in owner.getClass().getDeclaredFields() if field.getName().rpartition("$$")[2] == name]
    field.setAccessible(True)
    return field.get(owner)
