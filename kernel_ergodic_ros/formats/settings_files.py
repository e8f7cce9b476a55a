"""Settings in YAML: a ROS parameter file, or plain `name: value` lines."""

import re
from pathlib import Path
from typing import Any

import yaml

from kernel_ergodic_ros.errors import InputError
from kernel_ergodic_ros.formats.storage import MEGABYTE, PathLike, read_text

EVERY_NODE = "/**"
_PARAMETERS = "ros__parameters"
_MAX_ENTRIES = 10_000  # aliases can unfold a small file into a vast one


class _Loader(yaml.SafeLoader):
    """Reads numbers as people mean them, and refuses a name given twice rather than keep one of the two."""

    def construct_mapping(self, node: Any, deep: bool = False) -> Any:
        seen: set[str] = set()
        for key, _ in node.value:
            name = str(key.value).strip().lower()
            if name in seen:
                raise yaml.MarkedYAMLError(problem=f"{name} is given twice", problem_mark=key.start_mark)
            seen.add(name)
        return super().construct_mapping(node, deep)

    def construct_integer(self, node: Any) -> Any:
        """YAML 1.1 would take 010 for eight, and 1:30 for ninety."""
        if re.fullmatch(r"[-+]?\d+", node.value):
            return int(node.value)
        return node.value if ":" in node.value else self.construct_yaml_int(node)


_Loader.add_constructor("tag:yaml.org,2002:int", _Loader.construct_integer)
_Loader.add_constructor("tag:yaml.org,2002:timestamp", lambda _, node: node.value)
_Loader.add_implicit_resolver("tag:yaml.org,2002:int", re.compile(r"[-+]?\d+$"), list("-+0"))
_Loader.add_implicit_resolver(  # YAML 1.1 would take 1e-3 and -.02 for text
    "tag:yaml.org,2002:float",
    re.compile(r"[-+]?((\d+\.?\d*|\.\d+)[eE][-+]?\d+|\.\d+)$|(nan|NaN)$"),
    list("-+.0123456789nN"),
)


def read_settings(path: PathLike) -> dict[str, dict[str, Any]]:
    """Values by node and name. Names are in lower case, and nested ones are joined by dots.

    A node's name has its namespace but no leading slash. Plain lines, and those for the wildcard,
    are under `EVERY_NODE`. Whoever uses the values checks them, with a `Settings` class.
    """
    path = Path(path)
    text = read_text(path, MEGABYTE, "settings")
    text = text.translate({0xA0: " ", 0x2212: "-", 0x201C: '"', 0x201D: '"', 0xFEFF: None, 0x1A: None})
    try:
        documents = [item for item in yaml.load_all(text.expandtabs(8), _Loader) if item is not None]
    except yaml.MarkedYAMLError as error:
        line = f", line {error.problem_mark.line + 1}" if error.problem_mark else ""
        tabs = "; indent with spaces, not tabs" if re.search(r"(?m)^ *\t", text) else ""
        raise InputError(f"{path}{line}: {error.problem}{tabs}") from None
    except (yaml.YAMLError, ValueError, TypeError, RecursionError) as error:
        raise InputError(f"{path} is not valid YAML: {' '.join(str(error).split())}") from None
    if len(documents) > 1 or not all(isinstance(item, dict) for item in documents):
        raise InputError(f"{path} must hold one set of `name: value` lines, with a space after each colon")
    settings: dict[str, dict[str, Any]] = {}
    pending: list[tuple[tuple[str, ...], Any]] = [((), item) for item in documents]
    for keys, value in pending:
        if isinstance(value, dict):
            pending += [((*keys, str(key).strip().lower()), item) for key, item in value.items()]
        elif keys[-1] != _PARAMETERS or value is not None:
            node, name = _node_and_name(path, keys)
            if value is None or (isinstance(value, list) and any(isinstance(v, list | dict) for v in value)):
                raise InputError(f"{path}: {name} needs a number, a word or a flat list")
            if isinstance(value, str) and re.fullmatch(r"[-+]?\d+,\d+", value):
                value = _decimal_comma(path, name, value)
            settings.setdefault(node, {})[name] = value
        if len(pending) > _MAX_ENTRIES or len(keys) > 20:
            raise InputError(f"{path} holds too many settings, or refers to itself")
    return settings


def _decimal_comma(path: Path, name: str, text: str) -> float:
    if re.fullmatch(r"[-+]?[1-9]\d{0,2},\d{3}", text):  # the comma may as well mark thousands
        raise InputError(f"{path}: {name} is {text}, which is ambiguous; write it with a decimal point only")
    return float(text.replace(",", "."))


def _node_and_name(path: Path, keys: tuple[str, ...]) -> tuple[str, str]:
    if _PARAMETERS in keys[:-1]:
        at = keys.index(_PARAMETERS)
        node, names = "/".join(key.strip("/") for key in keys[:at]), keys[at + 1 :]
    elif any(re.fullmatch(r"ros_*parameters", key) for key in keys):
        raise InputError(f"{path}: settings go on indented lines under {_PARAMETERS}, with two underscores")
    else:
        node, names = (keys[0].strip("/"), keys[1:]) if len(keys) > 1 else ("", keys)
    return EVERY_NODE if node in ("", "**") else node, ".".join(names)
