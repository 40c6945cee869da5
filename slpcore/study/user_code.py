"""Orders and generators from the user's own Python files, named as `file.py:function`."""

import ast
import inspect
import os
import re
import sys
import traceback
import types
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from pathlib import Path
from typing import Any

from slpcore.errors import InputError
from slpcore.options import ORDERS, suggestion
from slpcore.pending import Pending
from slpcore.study import stamps

_NAME = re.compile(r"(.+\.py)\s*:\s*(\w+)\s*(\(.*\))?", re.IGNORECASE | re.DOTALL)
_SAMPLES = (Pending(0, 2, 0, 0, 0, 0.0), Pending(1, 2, 2, 1, 1, 1.0))


class UserCodeError(InputError):
    """A fault in the user's file. It ends the job, since every other run would meet it too."""


class UserFunction:
    """Pickles as its name, so each MPI rank reads the file for itself.

    Each object runs the file afresh, so what one run leaves in it cannot reach the next.
    """

    def __init__(self, text: str) -> None:
        if not (match := _NAME.fullmatch(text.strip())):
            raise InputError(f"write a function of your own as file.py:function, not {text!r}")
        self.path, self.name = match[1], match[2]
        self.keywords = _keywords(self.name, match[3] or "()")
        self._file = Path(os.path.expanduser(self.path)).absolute()
        self._function: Callable[..., Any] | None = None

    def __str__(self) -> str:
        keywords = ", ".join(f"{key}={value!r}" for key, value in self.keywords.items())
        return f"{self.path}:{self.name}" + (f"({keywords})" if keywords else "")

    def __getstate__(self) -> dict[str, Any]:
        return vars(self) | {"_function": None}

    def __call__(self, *arguments: Any, **keywords: Any) -> Any:
        function = self.load()
        with self._blame():
            return function(*arguments, **(self.keywords | keywords))

    def load(self) -> Callable[..., Any]:
        if self._function is None:
            names = vars(self._run_file())
            if not callable(found := names.get(self.name)):
                own = [key for key, value in names.items() if inspect.isfunction(value)]
                hint = f": {suggestion(self.name, own)}" if own else ""
                raise UserCodeError(f"{self.path} has no function {self.name}{hint}")
            self._function = found
        return self._function

    def stamp(self) -> str:
        """Of the file, and of the modules beside it that it imports."""
        return stamps.of_files(_with_imports(self._file))

    def fault(self, message: str) -> UserCodeError:
        """An error that points at the function's definition."""
        code = getattr(inspect.unwrap(self.load()), "__code__", None)
        line = (
            f", line {code.co_firstlineno}" if code and Path(code.co_filename) == self._file else ""
        )
        return UserCodeError(f"{self.path}{line}: {self.name} {message}")

    def match_keywords(self, given: Mapping[str, Any], *arguments: Any) -> dict[str, Any]:
        """`given` in the function's own spelling, if it can be called with them."""
        try:
            signature = inspect.signature(self.load())
        except ValueError:  # compiled code may have none
            return dict(given)
        known = list(signature.parameters)[len(arguments) :]
        takes_any = any(p.kind is p.VAR_KEYWORD for p in signature.parameters.values())
        folded = {name.lower(): name for name in known}
        keywords = {
            key if key in known else folded.get(key.lower().replace("-", "_"), key): value
            for key, value in given.items()
        }
        for key in keywords:
            if key not in known and not takes_any:
                hint = f": {suggestion(key, known)}" if known else ""
                raise self.fault(f"has no parameter {key}{hint}")
        try:
            signature.bind(*arguments, **(self.keywords | keywords))
        except TypeError as error:
            raise self.fault(f"cannot be called: {error}") from None
        return keywords

    def _run_file(self) -> types.ModuleType:
        try:
            source = self._file.read_bytes()
        except OSError as error:
            raise UserCodeError(f"cannot read {self.path}: {error.strerror}") from None
        if (folder := str(self._file.parent)) not in sys.path:
            sys.path.append(folder)  # last, so that a random.py there hides nothing
        module = types.ModuleType(f"slpcore_user_{stamps.digest(str(self._file))}")
        module.__file__ = str(self._file)
        sys.modules[module.__name__] = module  # dataclasses look for it there
        with self._blame():
            exec(compile(source, self._file, "exec", dont_inherit=True), vars(module))
        return module

    @contextmanager
    def _blame(self) -> Iterator[None]:
        try:
            yield
        except MemoryError:
            raise
        except (Exception, SystemExit) as error:
            places = [(f.filename, f.lineno) for f in traceback.extract_tb(error.__traceback__)]
            message = str(error)
            if isinstance(error, SyntaxError):
                places.append((error.filename or "", error.lineno))
                message = error.msg if "null bytes" not in error.msg else "save the file as UTF-8"
            own = {str(path) for path in _with_imports(self._file)}
            where = self.path
            for name, line in places:
                if name in own and line:
                    inner = Path(name).relative_to(self._file.parent)
                    where = f"{os.path.join(os.path.dirname(self.path), inner)}, line {line}"
            raise UserCodeError(f"{where}: {type(error).__name__}: {message}") from None


def names_a_file(text: str) -> bool:
    return ":" in text or ".py" in text.lower()


def define_order(text: str) -> tuple[str, str]:
    """An order's name in its usual spelling and, if it is the user's, the stamp of its file."""
    if not names_a_file(text):
        if text not in ORDERS:
            raise InputError(f"cannot be {text!r}: {suggestion(text, ORDERS)}")
        return text, ""
    order = UserFunction(text)
    given, order.keywords = order.keywords, {}
    order.keywords = order.match_keywords(given, _SAMPLES[0])
    first, second = map(order, _SAMPLES)
    try:
        bool(first < second)
    except (TypeError, ValueError):
        raise order.fault(f"must return a sort key, such as a number, not {first!r}") from None
    return str(order), order.stamp()


def _keywords(name: str, arguments: str) -> dict[str, Any]:
    try:
        call = ast.parse(f"f{arguments}", mode="eval").body
        if isinstance(call, ast.Call) and not call.args and all(k.arg for k in call.keywords):
            return {str(k.arg): ast.literal_eval(k.value) for k in call.keywords}
    except (SyntaxError, ValueError, TypeError):
        pass
    raise InputError(f"give parameters by name, as in {name}(weight=2), not {name}{arguments}")


def _with_imports(file: Path) -> list[Path]:
    found = [file]
    for path in found:  # which grows
        try:
            nodes = list(ast.walk(ast.parse(path.read_bytes())))
        except (OSError, SyntaxError, ValueError):  # running it will say what is wrong
            continue
        names = [a.name for node in nodes if isinstance(node, ast.Import) for a in node.names]
        names += [n.module for n in nodes if isinstance(n, ast.ImportFrom) and n.module]
        for top in dict.fromkeys(name.partition(".")[0] for name in names if name):
            place = file.parent / top
            if top != "slpcore":  # which has stamps of its own, and may be beside the file
                modules = [place.with_suffix(".py"), *sorted(place.glob("**/*.py"))]
                found += [module for module in modules if module.is_file() and module not in found]
    return found
