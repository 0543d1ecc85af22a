"""Quotes the values on a command line that Hydra's grammar would refuse, or take for something else."""

import re

_PATH = re.compile(
    r"output|folder|start_from|directory|model|fonts\.(root|hands|debian)|data\.(digits|words)"
    r"|stages\.(pixel_truth|character_model)|two_pass\.(first|second)"
)
_PATHS = re.compile(r"\w+\.mail|fonts\.(train|validation)\.(print|hand|sheets)")


def quoted(override: str, sweeps: bool = False) -> str:
    """Quote a path as text, be it `20261221`, `scans (1)` or Hangul. If Hydra `sweeps`, commas part paths."""
    key, equals, value = override.partition("=")
    name = key.lstrip("+")
    if not (equals and value) or value == "null" or value[0] in "'\"{":
        return override
    if _PATHS.fullmatch(name) and re.fullmatch(r"\[[^'\"]+\]", value):
        return f"{key}=[{','.join(_text(one.strip()) for one in value[1:-1].split(','))}]"
    if _PATH.fullmatch(name):
        return f"{key}={','.join(map(_text, value.split(',') if sweeps else [value]))}"
    return override


def _text(value: str) -> str:
    """Quote a value. Backslashes only need escaping before a quote."""
    return "'" + re.sub(r"(\\*)('|\Z)", lambda found: 2 * found[1] + "\\'" * len(found[2]), value) + "'"
