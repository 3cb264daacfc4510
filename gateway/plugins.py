"""Finds terminal families and PLC protocols: our own, and those that other packages offer by entry point."""

import logging
import threading
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from importlib import import_module
from importlib.metadata import entry_points
from typing import Protocol, Self, TypeVar

log = logging.getLogger(__name__)


class Named(Protocol):
    @property
    def name(self) -> str: ...


T = TypeVar("T", bound=Named)


class Registry(MutableMapping[str, T]):
    """What modules list as `listed_as`, by name. A faulty package is left out, so that a plant still runs.

    Other packages are imported at first use, and so may themselves import any part of the gateway.
    """

    def __init__(self, own: Iterable[str], group: str, listed_as: str, check: Callable[[T], None]) -> None:
        self.module_of: dict[str, str] = {}
        self._items: dict[str, T] = {}
        self._group, self._listed_as, self._check = group, listed_as, check
        self._has_looked, self._lock = False, threading.RLock()
        for module in own:
            self._add(module, getattr(import_module(module), listed_as))

    def __getitem__(self, name: str) -> T:
        return self._all()[name]

    def __setitem__(self, name: str, item: T) -> None:
        self._items[name] = item

    def __delitem__(self, name: str) -> None:
        del self._items[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self.copy())

    def __len__(self) -> int:
        return len(self._all())

    def __reversed__(self) -> Iterator[str]:
        return reversed(self.copy())

    def __or__(self, other: dict[str, T]) -> dict[str, T]:
        return self.copy() | other

    def __ror__(self, other: dict[str, T]) -> dict[str, T]:
        return other | self.copy()

    def __ior__(self, other: dict[str, T]) -> Self:
        self.update(other)
        return self

    def copy(self) -> dict[str, T]:
        return dict(self._all())

    def _all(self) -> dict[str, T]:
        with self._lock:
            if not self._has_looked:
                self._has_looked = True
                self._add_other_packages()
            return self._items

    def _add_other_packages(self) -> None:
        for entry in sorted(entry_points(group=self._group), key=lambda entry: entry.value):
            try:
                items = list(getattr(import_module(entry.module), entry.attr or self._listed_as))
                for item in items:
                    self._check(item)
                self._add(entry.module, items)
            except (Exception, SystemExit) as error:  # whatever its code raises
                package = entry.dist.name if entry.dist else entry.module
                log.error(
                    "the plug-in %s is left out (%r); update or uninstall %s", entry.value, error, package
                )

    def _add(self, module: str, items: Iterable[T]) -> None:
        new: dict[str, T] = {}
        for item in items:
            if item.name in self._items or item.name in new:
                raise ValueError(f"{self.module_of.get(item.name, module)} has a '{item.name}' already")
            new[item.name] = item
        self._items |= new
        self.module_of |= dict.fromkeys(new, module)
