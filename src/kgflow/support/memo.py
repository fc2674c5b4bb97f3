"""Remembering what was worked out from an object, for as long as that object lives."""

from collections.abc import Callable
from functools import wraps
from typing import Any, TypeVar, cast
from weakref import WeakKeyDictionary

Function = TypeVar("Function", bound=Callable[..., Any])


def once_for_each(function: Function) -> Function:
    """As `functools.cache`, but it does not keep the first argument alive, which may hold a large field."""
    found: WeakKeyDictionary[Any, dict[Any, Any]] = WeakKeyDictionary()

    @wraps(function)
    def remembered(owner: Any, *arguments: Any, **keys: Any) -> Any:
        own, key = found.setdefault(owner, {}), (arguments, *keys.items())
        if key not in own:
            own[key] = function(owner, *arguments, **keys)
        return own[key]

    return cast(Function, remembered)
