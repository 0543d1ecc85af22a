"""Writes the image pipeline as one TorchScript file.

TorchScript refuses a module's constants, and the stages name all of theirs. So the stages' own source is
copied with each constant's value written in, and that copy is what is scripted.
"""

import ast
import sys
import warnings
from collections.abc import Iterator
from contextlib import contextmanager, suppress
from importlib import import_module, invalidate_caches
from pathlib import Path
from tempfile import TemporaryDirectory
from types import ModuleType
from uuid import uuid4

import torch

from postnet.errors import SettingError
from postnet.io.files import replacing

_READER, _LOADER = "postnet.export.exported_reader", "postnet.pipeline.model"
_NOT_SCRIPTED = ("postnet.address", "postnet.errors", "postnet.io")
_CONSTANT_KINDS = (int, float, str, tuple, list)


def export_reader(path: Path, model: str | Path | None = None) -> None:
    """Write a `model`'s folder, by default the bundled one, as TorchScript in float32."""
    if sys.version_info >= (3, 14):
        raise SettingError(
            "torch does not support TorchScript on Python 3.14 or later; "
            "install postnet under Python 3.11 to 3.13 to export"
        )
    with _scriptable_copy() as package, warnings.catch_warnings():
        warnings.filterwarnings("ignore", ".*torch.jit.*")  # which is deprecated
        load_line_reader = import_module(package + _LOADER.removeprefix("postnet")).load_line_reader
        reader = import_module(package + _READER.removeprefix("postnet")).ExportedReader
        scripted = torch.jit.script(
            reader(*load_line_reader(model, torch.float32, torch.device("cpu"))).eval()
        )
        with replacing(path) as scratch, scratch.open("wb") as file:
            torch.jit.save(scripted, file)


@contextmanager
def _scriptable_copy() -> Iterator[str]:
    """Yield the name of an importable package, new each time because TorchScript remembers names."""
    package = f"postnet_{uuid4().hex[:8]}"
    with TemporaryDirectory() as folder:
        pending, copied = [_READER, _LOADER], set()
        while pending:
            if (name := pending.pop()) in copied:
                continue
            copied.add(name)
            rewriter = _Rewriter(import_module(name), package)
            target = Path(folder, package, *name.split(".")[1:]).with_suffix(".py")
            target.parent.mkdir(parents=True, exist_ok=True)
            target.write_text(rewriter.source(), "utf-8")
            pending += rewriter.imported
        sys.path.append(folder)
        invalidate_caches()
        try:
            yield package
        finally:
            sys.path.remove(folder)
            for name in [name for name in sys.modules if name.partition(".")[0] == package]:
                del sys.modules[name]


class _Rewriter(ast.NodeTransformer):
    def __init__(self, module: ModuleType, package: str) -> None:
        self._module, self._package = module, package
        self.imported: list[str] = []

    def source(self) -> str:
        return ast.unparse(self.visit(ast.parse(Path(str(self._module.__file__)).read_text("utf-8"))))

    def visit_ImportFrom(self, node: ast.ImportFrom) -> ast.AST:
        if node.module and node.module.startswith("postnet.") and not node.module.startswith(_NOT_SCRIPTED):
            self.imported.append(node.module)
            node.module = self._package + node.module.removeprefix("postnet")
        return node

    def visit_Name(self, node: ast.Name) -> ast.AST:
        value = getattr(self._module, node.id, None)
        if (
            isinstance(node.ctx, ast.Load)
            and node.id.lstrip("_").isupper()
            and isinstance(value, _CONSTANT_KINDS)
        ):
            with suppress(SyntaxError, ValueError):  # one that holds objects is not scripted
                ast.literal_eval(repr(value))
                return ast.parse(repr(value), mode="eval").body
        return node

    def visit_Call(self, node: ast.Call) -> ast.AST:
        if isinstance(node.func, ast.Name) and node.func.id == "zip":  # which takes no `strict` there
            node.keywords = []
        return self.generic_visit(node)
