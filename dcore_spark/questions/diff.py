"""What `diff` says of a vertex, and how two results' ids are matched."""

import logging
from contextlib import suppress

from dcore_spark.common.arrow.id_types import STRING, IdType, common_type
from dcore_spark.errors import InputError

log = logging.getLogger(__name__)

ENTERED, LEFT = "entered", "left"
ROSE, FELL, SHIFTED, NEW, GONE = "rose", "fell", "shifted", "new", "gone"


def matching_type(before: IdType, after: IdType) -> IdType:
    with suppress(InputError):
        return common_type(before, after, "")
    log.info("One result has %s ids and the other %s, so they are matched as text.", before, after)
    return STRING
