"""A filter to step by hand."""

from typing import Any, Self, Unpack, overload

import numpy as np

from . import _native
from ._arrays import Array, frozen, real, shape_error
from ._model import Model
from ._options import MethodOptions, Path, settings
from ._toml import SQUARES, VECTORS
from .errors import InputError


def _shaped(key: str, value: Any, shape: tuple[int, int], is_vector: bool) -> Array:
    """A number stands for that multiple of the identity, and one row or column needs no axis."""
    array, expected = real(key, value), shape[:1] if is_vector else shape
    if array.shape == expected:
        return array.reshape(shape)
    if array.ndim == 0 and key in (*SQUARES, "covariance"):
        return np.diag(np.full(shape[0], array))
    if not (array.ndim < 2 and 1 in shape and array.size == max(shape)):
        raise shape_error(key, expected, array.shape)
    return array.reshape(shape)


class _Matrix:
    """A matrix of the model, which can be set between steps."""

    def __set_name__(self, owner: type, key: str) -> None:
        self.key = key
        self.__doc__ = (
            f"The model's {key}, read-only. Assign to it to change the steps that follow."
        )

    @overload
    def __get__(self, kf: None, owner: type) -> Self: ...
    @overload
    def __get__(self, kf: "Filter", owner: type) -> Array: ...
    def __get__(self, kf: "Filter | None", owner: type) -> Self | Array:
        if kf is None:
            return self
        try:
            array = kf._matrix(self.key)
        except InputError as error:
            raise AttributeError(str(error)) from None
        if array is None:
            raise AttributeError(f"{self.key} varies from step to step")
        return frozen(array[:, 0] if self.key in VECTORS else array)

    def __set__(self, kf: "Filter", value: Any) -> None:
        kf._set(self.key, _shaped(self.key, value, kf._shape_of(self.key), self.key in VECTORS))


class Filter(_native.Filter):
    """A filter that takes one prediction or update at a time, in any order.

    >>> kf = Filter(Model(F=1, Q=1, H=1, R=2, P0=1))
    >>> kf.predict()
    >>> kf.update(3.0)
    >>> kf.R = 8
    >>> kf.mean.round(6), kf.covariance.round(6)
    (array([1.5]), array([[1.]]))

    `predict` and `update` in turn give what `Model.filter` does. So under `first_step="update"`,
    the first call does not predict, whichever it is. Nothing checks the round-off of these steps.

    Every array that it gives is read-only. Assign a whole one: `kf.Q = 2 * kf.Q`.
    """

    __slots__ = ()

    def __new__(
        cls,
        model: Model,
        *,
        form: Path = "sqrt",
        precision: str = "f64",
        **options: Unpack[MethodOptions],
    ) -> Self:
        if not isinstance(model, Model):
            raise TypeError(f"Filter takes a Model, not {type(model).__name__}")
        native, columns = model._definition.native, model._definition.columns()
        scheduled = [
            (i, columns[name].tolist())
            for i, name in enumerate(native.variables)
            if name in columns
        ]
        chosen = settings(options, form, precision, known=MethodOptions.__optional_keys__)
        return super().__new__(cls, native, chosen, scheduled)

    F = _Matrix()
    Q = _Matrix()
    H = _Matrix()
    R = _Matrix()
    B = _Matrix()
    G = _Matrix()
    A = _Matrix()
    Qc = _Matrix()
    c = _Matrix()
    d = _Matrix()

    @property
    def mean(self) -> Array:
        """The estimate, of shape (n,). Assigning to it leaves the covariance as it is."""
        return frozen(self._mean())

    @mean.setter
    def mean(self, value: Any) -> None:
        self._set("mean", _shaped("mean", value, self._shape_of("mean"), True))

    @property
    def covariance(self) -> Array:
        """Its covariance, of shape (n, n). It can be assigned to."""
        return frozen(self._covariance())

    @covariance.setter
    def covariance(self, value: Any) -> None:
        array = _shaped("covariance", value, self._shape_of("covariance"), False)
        try:
            self._set("covariance", array)
        except InputError as error:
            raise InputError(str(error).replace("P0", "covariance")) from None

    def __repr__(self) -> str:
        return f"<Filter at step {self.step}>"
