"""Ask a question on the back end that has the result, or on Spark if the local one cannot answer."""

from collections.abc import Callable
from dataclasses import dataclass, replace
from typing import TypeVar

from dcore_spark.backends.choice import BackendChoice
from dcore_spark.errors import NeedsSpark
from dcore_spark.run.result import BackendResult

T = TypeVar("T")
Question = Callable[[BackendResult], T]


@dataclass
class QueryRunner:
    result: BackendResult
    choice: BackendChoice
    _spark_copy: BackendResult | None = None

    def ask(self, question: Question[T]) -> T:
        try:
            return question(self.result)
        except NeedsSpark as why:
            reason = str(why)
        return question(self.on_spark(reason))

    def ask_with(self, other: "QueryRunner", question: Callable[[BackendResult, BackendResult], T]) -> T:
        """Ask about two results. Both go to Spark if either is there."""
        if not (self._is_local and other._is_local):
            return question(self.on_spark(), other.on_spark())
        return self.ask(lambda result: question(result, other.result if result is self.result else other.on_spark()))

    def on_spark(self, reason: str | None = None) -> BackendResult:
        """Return the result on Spark. With a reason, the move is announced, and `--backend local` refuses it."""
        if not self._is_local:
            return self.result
        earlier_session = self.choice.session
        backend = self.choice.spark() if reason is None else self.choice.spark_since(reason)
        if self._spark_copy is None or self.choice.session is not earlier_session:
            self._spark_copy = replace(self.result, table=backend.adopt(self.result.table))
        return self._spark_copy

    def release(self) -> None:
        for result in filter(None, (self._spark_copy, self.result)):
            result.release()
        self._spark_copy = None

    @property
    def _is_local(self) -> bool:
        return self.result.backend.name == "local"
