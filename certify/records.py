"""How numbers and matrices are stored in a certificate."""

from typing import Annotated, Any, ClassVar

import numpy as np
from numpy.typing import NDArray
from pydantic import ConfigDict, PlainSerializer, PlainValidator, Strict

Array = NDArray[np.float64]


def _stored_as_lists(dimensions: int, kinds: str, dtype: type) -> PlainValidator:
    def read(value: object) -> NDArray[Any]:
        wanted = f"expected a {dimensions}-level list of {'' if 'f' in kinds else 'whole '}numbers"
        cells = np.array(value, dtype=object)
        allowed = {int, float} if "f" in kinds else {int}
        if not isinstance(value, list) or not set(map(type, cells.ravel())) <= allowed:
            raise ValueError(wanted)
        if cells.size and (cells.ndim != dimensions or not np.all(abs(cells) < 1e300)):
            raise ValueError(wanted)
        if "f" not in kinds and not np.all(abs(cells) < 2**53):
            raise ValueError(wanted)
        return cells.astype(dtype).reshape(cells.shape + (0,) * (dimensions - cells.ndim))

    return PlainValidator(read)


_TO_LISTS = PlainSerializer(lambda array: array.tolist())
Matrix = Annotated[Array, _stored_as_lists(2, "if", np.float64), _TO_LISTS]
Vector = Annotated[Array, _stored_as_lists(1, "if", np.float64), _TO_LISTS]
Indices = Annotated[NDArray[np.int64], _stored_as_lists(1, "i", np.int64), _TO_LISTS]
Number = Annotated[float, Strict()]
Whole = Annotated[int, Strict()]


class Record:
    __pydantic_config__: ClassVar[ConfigDict] = ConfigDict(extra="forbid", allow_inf_nan=False)
