"""A base for values that never change once they are validated."""

from __future__ import annotations

from typing import Any, NoReturn, Self

import numpy as np

from transopt.core.numeric import frozen


class Immutable:
    """Subclasses call `_set` in `__init__`. Arrays given to it become read-only, so pass copies."""

    def _set(self, **fields: object) -> None:
        for name, value in fields.items():
            self.__dict__[name] = frozen(value) if isinstance(value, np.ndarray) else value

    def __setattr__(self, name: str, value: object) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed. Make a new one with that {name}.")

    def __delattr__(self, name: str) -> NoReturn:
        raise AttributeError(f"A {type(self).__name__} cannot be changed.")

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._set(**state)

    def __deepcopy__(self, memo: dict[int, object]) -> Self:
        return self
