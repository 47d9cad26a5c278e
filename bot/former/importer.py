"""Answers imports of former names from the table."""

import sys
from collections.abc import Callable, Mapping, Sequence
from functools import cache, wraps
from importlib import import_module
from importlib.machinery import ModuleSpec, PathFinder
from operator import attrgetter
from types import FunctionType, ModuleType
from typing import Any

from bot.former.table import MEMBERS, MODULES, Now


class FormerNames:
    """A finder for `sys.meta_path`."""

    def find_spec(self, name: str, path: Sequence[str] | None = None, target: object = None) -> ModuleSpec | None:
        if name in MODULES and MODULES[name].module != name:
            is_package = any(other.startswith(f"{name}.") for other in MODULES)
            return ModuleSpec(name, _MovedLoader(), is_package=is_package)  # type: ignore[arg-type]
        spec = PathFinder.find_spec(name, path) if name in MODULES or name in MEMBERS else None
        if spec and spec.loader:
            run = spec.loader.exec_module

            def run_and_add(module: ModuleType) -> None:
                run(module)
                _add_former_names(module)

            vars(spec.loader)["exec_module"] = run_and_add
        return spec


def install() -> None:
    sys.meta_path.insert(0, FormerNames())


class _MovedLoader:
    def create_module(self, spec: ModuleSpec) -> ModuleType:
        return _Moved(spec.name)

    def exec_module(self, module: ModuleType) -> None:
        import_module(MODULES[module.__name__].module)


class _Moved(ModuleType):
    """Reads and writes go through to the module as it is now."""

    def __init__(self, name: str) -> None:
        super().__init__(name)
        self.__replaced__: dict[str, list[object]] = {}

    def __getattr__(self, name: str) -> Any:
        if name == "__all__":
            now = MODULES[self.__name__]
            names = (*vars(import_module(now.module)), *now.names)
            return [each for each in names if not each.startswith("_") and hasattr(self, each)]
        if name.startswith("__") and name != "__file__":
            raise AttributeError(name)
        return _with_former_parameters(_find(MODULES[self.__name__], name), self.__name__)

    def __dir__(self) -> list[str]:
        return [*super().__dir__(), *self.__all__]

    def __setattr__(self, name: str, value: object) -> None:
        if name.startswith("__") or isinstance(value, _Moved):
            super().__setattr__(name, value)
        else:
            module, today = _place(MODULES[self.__name__], name)
            if hasattr(module, today):
                self.__replaced__.setdefault(name, []).append(getattr(module, today))
            setattr(module, today, value)

    def __delattr__(self, name: str) -> None:
        """mock and pytest undo a patch by deleting it, since the name was never in this module's own dictionary."""
        module, today = _place(MODULES[self.__name__], name)
        if earlier := self.__replaced__.get(name):
            setattr(module, today, earlier.pop())
        else:
            delattr(module, today)


class _Member:
    """A former attribute: another name for one that exists, or a property among the adapters."""

    def __init__(self, target: str) -> None:
        self._target = target

    def __get__(self, instance: object, owner: type) -> Any:
        if ":" in self._target:
            return _load(self._target).__get__(instance, owner)
        return attrgetter(self._target)(instance) if instance is not None else getattr(owner, self._target, self)

    def __set__(self, instance: object, value: object) -> None:
        if ":" in self._target:
            _load(self._target).__set__(instance, value)
        else:
            setattr(instance, self._target, value)


def _add_former_names(module: ModuleType) -> None:
    if now := MODULES.get(module.__name__):

        def former(name: str) -> Any:
            if name not in now.names:
                raise AttributeError(f"module {module.__name__!r} has no attribute {name!r}")
            return _find(now, name)

        vars(module)["__getattr__"] = former
    for owner, members in MEMBERS.get(module.__name__, {}).items():
        for name, target in members.items():
            type.__setattr__(getattr(module, owner), name, _Member(target))


def _place(now: Now, name: str) -> tuple[ModuleType, str]:
    module, _, today = now.names.get(name, name).rpartition(":")
    return import_module(module or now.module), today


def _find(now: Now, name: str) -> Any:
    return getattr(*_place(now, name))


def _load(target: str) -> Any:
    module, _, name = target.partition(":")
    return getattr(import_module(module), name)


def _with_former_parameters(thing: Any, module: str) -> Any:
    ours = isinstance(thing, type | FunctionType) and thing.__module__.startswith("bot.")
    return _renamed(thing, module) if ours and MODULES[module].names else thing


@cache
def _renamed(thing: Any, module: str) -> Any:
    """The thing itself, unless a parameter has changed its name."""
    names = MODULES[module].names
    # Named by where it is imported from, which is where pickle looks for it.
    former_name = next((old for old, new in names.items() if new == thing.__name__), thing.__name__)
    if isinstance(thing, FunctionType):
        former = _taking(thing, names)
        if former is not thing:
            former.__module__, former.__qualname__ = module, former_name
        return former
    methods = {name: each for name, each in vars(thing).items() if isinstance(each, FunctionType)}
    changed = {name: former for name, each in methods.items() if (former := _taking(each, names)) is not each}
    if not changed:
        return thing
    # What qidsbot itself makes is of today's class, and must still pass for the former one.
    like = type("Former", (type(thing),), {"__instancecheck__": lambda _, instance: isinstance(instance, thing)})
    return like(former_name, (thing,), changed | {"__module__": module})


def _taking(function: Callable[..., Any], names: Mapping[str, str]) -> Callable[..., Any]:
    from inspect import signature

    today, former = signature(function), {new: old for old, new in names.items()}
    if not former.keys() & today.parameters.keys():
        return function

    @wraps(function)
    def call(*arguments: object, **named: object) -> Any:
        # Former names last, so that they win: `dataclasses.replace` passes both.
        in_order = sorted(named.items(), key=lambda pair: pair[0] in names)
        given = today.bind(*arguments, **{names.get(name, name): value for name, value in in_order})
        if alert := given.arguments.get("incident"):
            given.arguments["incident"] = getattr(alert, "incident", alert)
        return function(*given.args, **given.kwargs)

    parameters = [each.replace(name=former.get(each.name, each.name)) for each in today.parameters.values()]
    vars(call)["__signature__"] = today.replace(parameters=parameters)
    return call
