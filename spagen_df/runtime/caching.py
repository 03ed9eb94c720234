"""A cached property for objects that several threads work on."""

from functools import cached_property
from typing import TYPE_CHECKING, Any, TypeVar

Value = TypeVar("Value")


class kept_property(cached_property[Value]):
    """Python 3.11's own has one lock for all instances, so threads would wait on each other."""

    if not TYPE_CHECKING:

        def __get__(self, instance: Any, owner: Any = None) -> Any:
            if instance is None:
                return self
            value = vars(instance)[self.attrname] = self.func(instance)
            return value
