"""A stand-in for a GPU, for the tests of reading and of training."""

import inspect
from collections import Counter
from threading import get_ident

import torch
from torch.overrides import TorchFunctionMode
from torch.utils._pytree import tree_leaves, tree_map
from torch.utils.weak import WeakIdKeyDictionary

ELSEWHERE = torch.device("mps")


class PretendedDevice(TorchFunctionMode):
    """Computes on the processor, but keeps the rules of a device, and counts the host's waits for it.

    Its tensors may not meet the host's, nor be given to what MPS lacks. Move tensors and modules to it
    with `.to(ELSEWHERE)`. A parameter's gradient is there too, so that a whole training step can run.

    Attributes:
        there: its tensors.
        waits: by the name of torch's function.
        sent, fetched: the bytes that were copied to it and from it, by the name of postnet's function.
    """

    TO_HOST = ("cpu", "item", "tolist", "numpy", "__bool__", "__int__", "__float__", "__index__")
    OF_UNKNOWN_SIZE = ("nonzero", "unique", "bincount", "equal", "masked_select", "repeat_interleave")

    def __init__(self):
        super().__init__()
        self.there, self.waits, self.threads = WeakIdKeyDictionary(), Counter(), set()
        self.sent, self.fetched = Counter(), Counter()

    def __torch_function__(self, function, types, arguments=(), options=None):
        name, options = function.__name__, options or {}
        leaves = tree_leaves((arguments, options))
        tensors = [one for one in leaves if isinstance(one, torch.Tensor)]
        is_there = any(one in self.there for one in tensors)
        if name == "__get__" and function.__self__.__name__ == "device" and is_there:
            return ELSEWHERE
        places = [one for one in leaves if isinstance(one, torch.device)]
        if name == "_parse_to" or not (is_there or ELSEWHERE in places):
            return function(*arguments, **options)
        self.threads.add(get_ident())
        self.check(name, arguments, options, tensors)
        leaves_it = name == "cpu" or (is_there and torch.device("cpu") in places)
        arrives = not is_there and name in ("to", "tensor")  # a copy from memory that is not pinned
        indexed = name in ("__getitem__", "__setitem__") and tree_leaves(arguments[1])
        by_mask = indexed and any(getattr(one, "dtype", None) is torch.bool for one in indexed)
        if leaves_it or arrives or by_mask or name in self.TO_HOST + self.OF_UNKNOWN_SIZE:
            self.waits[name] += 1
        arguments, options = tree_map(
            lambda one: "cpu" if isinstance(one, torch.device) else one, (arguments, options)
        )
        result = function(*arguments, **options)
        if leaves_it or name in ("tolist", "numpy"):
            self.fetched[_caller()] += tensors[0].nbytes
        elif arrives:
            self.sent[_caller()] += result.nbytes
        result = result.clone() if leaves_it or arrives else result
        for one in () if leaves_it else tree_leaves(result):
            if isinstance(one, torch.Tensor):
                self.there[one] = True
        if name == "__set__":  # a module's `.to` gives its parameters new data
            self.there[arguments[0]] = True
        return result

    def check(self, name, arguments, options, tensors):
        if name not in ("to", "__set__", "_has_compatible_shallow_copy_type"):
            assert all(one in self.there or one.dim() == 0 for one in tensors), f"{name} mixes devices"
        assert not (name.startswith("scatter_reduce") and tensors[0].dtype == torch.int64)
        assert not (name == "pad" and tensors[0].dtype == torch.bool)
        assert "border" not in [one for one in (*arguments, *options.values()) if isinstance(one, str)]
        assert all(one.dtype != torch.float64 for one in tensors)


def _caller():
    """The innermost function of postnet that is running, but for the helpers that only move tensors."""
    frame = inspect.currentframe()
    while frame := frame.f_back:
        module, name = frame.f_globals.get("__name__", ""), frame.f_code.co_name
        if module.startswith("postnet.") and module != "postnet.runtime.devices" and name[0] != "<":
            return name
    return None
