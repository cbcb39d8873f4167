"""Let commands share a set of options, declared once as a dataclass."""

from __future__ import annotations

import inspect
from collections.abc import Callable
from dataclasses import is_dataclass
from typing import Any


def with_groups(command: Callable[..., None]) -> Callable[..., None]:
    """`command` as Typer needs it, with each dataclass parameter spread into its fields."""
    declared = inspect.signature(command, eval_str=True).parameters
    groups = {
        name: inspect.signature(parameter.annotation, eval_str=True).parameters
        for name, parameter in declared.items()
        if isinstance(parameter.annotation, type) and is_dataclass(parameter.annotation)
    }
    spread = {name: parameter for name, parameter in declared.items() if name not in groups}
    for fields in groups.values():
        spread |= fields

    def call(**values: Any) -> None:
        for name, fields in groups.items():
            values[name] = declared[name].annotation(**{field: values[field] for field in fields})
        command(**{name: values[name] for name in declared})

    keywords = [parameter.replace(kind=parameter.KEYWORD_ONLY) for parameter in spread.values()]
    call.__signature__ = inspect.Signature(keywords)  # type: ignore[attr-defined]
    call.__annotations__ = {parameter.name: parameter.annotation for parameter in keywords}
    call.__doc__ = command.__doc__
    return call
