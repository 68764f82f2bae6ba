"""Price a market as its events arrive."""

from __future__ import annotations

import json
import os
from typing import TYPE_CHECKING, Any, ClassVar, Generic, Protocol, TypeVar

from numpy.typing import ArrayLike

from subtick import _core, documents
from subtick.errors import DataError
from subtick.estimate import Estimate
from subtick.mismatches import Mismatches
from subtick.tape import Tape

if TYPE_CHECKING:
    from subtick._core.pricing import Pricer, _Time


class _Streamable(Protocol):
    """What a stream needs of a `Model`, whose module imports this one."""

    method: ClassVar[str]

    @property
    def level(self) -> float: ...
    def _pricer(self, level: float) -> Pricer: ...
    def _mismatches(self) -> Mismatches: ...
    def _estimate(
        self, pricer: Pricer, tape: Tape, at: ArrayLike | None, level: float
    ) -> Estimate: ...
    def _to_dict(self) -> dict[str, Any]: ...
    def _from_dict(self, content: dict[str, Any], path: str | os.PathLike[str]) -> _Streamable: ...


_Model = TypeVar("_Model", bound=_Streamable)


class Stream(_core.pricing.Live, Generic[_Model]):
    """A model and what it remembers of the events so far. `model.stream()` makes one.

    However the events are split between `update` and `update_many`, the prices are those of
    `model.estimate` on the whole tape. Memory does not grow. Use a stream from one thread at a
    time.
    """

    _model: _Model
    _mismatches: Mismatches

    def __new__(cls, model: _Model) -> Stream[_Model]:
        stream = super().__new__(cls, model._pricer(model.level))
        stream._model, stream._mismatches = model, model._mismatches()
        return stream

    @property
    def model(self) -> _Model:
        """The model that prices the events."""
        return self._model

    def update_many(self, tape: Tape, at: ArrayLike | None = None) -> Estimate:
        """Take in a chunk of events and give the estimate at each, or at the times `at`.

        A chunk that is refused or interrupted leaves the stream as it was. Chunks that differ from
        the training data give the `FitWarning`s of `model.estimate`, each once.
        """
        pricer = self._copy()
        estimate = self._model._estimate(pricer, tape, at, self._model.level)
        self._mismatches.warn_of(tape)
        self._adopt(pricer)
        return estimate

    def price(self, time: _Time | None = None) -> float:
        """The price at the last event, or at a later `time` if nothing happens until then."""
        return self._read(time)[0]

    def interval(self, time: _Time | None = None) -> tuple[float, float]:
        """The lower and upper end of the interval that goes with `price`."""
        return self._read(time)[1:]

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write the state as JSON, for `model.stream(resume=path)`, whole or not at all."""
        pricer = self._copy()
        state = pricer.state()
        # A state that would not read back must not replace a good one.
        pricer.restore(state)
        content = {"model": self._model._to_dict(), "state": json.loads(state)}
        documents.write(path, "stream", content)

    def __reduce__(self) -> tuple[Any, ...]:
        return Stream, (self._model,), self._copy().state()

    def __setstate__(self, state: str) -> None:
        pricer = self._copy()
        pricer.restore(state)
        self._adopt(pricer)

    def __repr__(self) -> str:
        last = "no event yet" if self.time is None else f"price {self.price():.10g}"
        return f"<Stream: {self._model.method}, {last}>"

    def _resume(self, path: str | os.PathLike[str]) -> None:
        content = documents.read(path, "stream")
        if not isinstance(saved := content.get("model"), dict):
            raise documents.damaged(path, "it lacks its model")
        ours = self._model._to_dict()
        # Loading fills in the fields that an earlier release did not write.
        if (
            saved.get("method") != ours["method"]
            or self._model._from_dict(saved, path)._to_dict() != ours
        ):
            raise DataError(
                "was saved from a stream of another model; resume it with that model, "
                "or start a new stream",
                path,
            )
        try:
            self.__setstate__(json.dumps(content["state"]))
        except (KeyError, ValueError):
            raise documents.damaged(path, "its state does not fit the model") from None
