"""x"""

from typing import Any


def with_camera(scan: Any, request: Any) -> Any:
    return scan
