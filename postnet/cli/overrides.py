"""Quotes the values on a command line that Hydra's grammar would refuse, or take for something else."""

import re

_PATH = re.compile(
    r"output|folder|start_from|directory|model|fonts\.(root|hands|debian)|data\.(digits|words)"
    r"|stages\.(pixel_truth|character_model)|two_pass\.(first|second)"
)
_PATHS = re.compile(r"\w+\.mail|data\.\w*crops|fonts\.(train|validation)\.(print|hand|sheets|latin)")


def quoted(override: str, sweeps: bool = False) -> str:
    """Quote a path as text, be it `20261221`, `scans (1)` or Hangul.

    If Hydra `sweeps`, commas part paths, and one `output` for all the jobs is the folder of their folders.
    """
    key, equals, value = override.partition("=")
    name = key.lstrip("+")
    if sweeps and name == "output" and not re.search(r",|\$\{", value):
        return "hydra.sweep.dir=" + quoted(override).partition("=")[2]
    if not (equals and value) or value == "null" or value[0] in "'\"{":
        return override
    if _PATHS.fullmatch(name) and re.fullmatch(r"\[[^'\"]+\]", value):
        lists = value[1:-1].split("],[") if sweeps else [value[1:-1]]
        return f"{key}={','.join(map(_list, lists))}"
    if _PATH.fullmatch(name):
        return f"{key}={','.join(map(_text, value.split(',') if sweeps else [value]))}"
    return override


def _list(paths: str) -> str:
    return f"[{','.join(_text(one.strip()) for one in paths.split(',') if one.strip())}]"


def _text(value: str) -> str:
    """Quote a value. Backslashes only need escaping before a quote."""
    return "'" + re.sub(r"(\\*)('|\Z)", lambda found: 2 * found[1] + "\\'" * len(found[2]), value) + "'"
