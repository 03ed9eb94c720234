"""Refusing a request that cannot fit, before it allocates."""

from pathlib import Path

import psutil

from spagen_df.errors import InputError

_CONTAINER_LIMITS = ("/sys/fs/cgroup/memory.max", "/sys/fs/cgroup/memory/memory.limit_in_bytes")


def available_bytes() -> int:
    """Free memory, or what a container's limit leaves if that is less."""
    free = psutil.virtual_memory().available
    for name in _CONTAINER_LIMITS:
        try:
            limit = int(Path(name).read_text(encoding="ascii"))
        except (OSError, ValueError):
            continue
        free = min(free, limit - psutil.Process().memory_info().rss)
    return int(free)


def require_memory(n_bytes: float, what: str, way_out: str) -> None:
    """Raise unless `n_bytes` are available for `what`."""
    if n_bytes > 2**26 and n_bytes > (free := available_bytes()):
        raise InputError(
            f"{what} would need {n_bytes / 1e9:,.1f} GB of memory, and {free / 1e9:,.1f} GB "
            f"is available. {way_out}"
        )
