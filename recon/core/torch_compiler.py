"""Keep PyTorch's compiler out of our functions. It would trace into their NumPy, and change the results."""

import functools
import sys
from collections.abc import Callable
from typing import ParamSpec, TypeVar

Arguments = ParamSpec("Arguments")
Result = TypeVar("Result")


def not_traced(function: Callable[Arguments, Result]) -> Callable[Arguments, Result]:
    """As the decorator `torch.compiler.disable`, but without importing PyTorch or its compiler."""

    @functools.wraps(function)
    def call(*arguments: Arguments.args, **keywords: Arguments.kwargs) -> Result:
        if "torch._dynamo" in sys.modules:
            return sys.modules["torch"].compiler.disable(function)(*arguments, **keywords)
        return function(*arguments, **keywords)

    return call
