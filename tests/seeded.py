"""Hypothesis's settings: the same few examples each time. SPAGEN_THOROUGH multiplies them."""

import os

from hypothesis import HealthCheck, Phase, settings


def seeded(n_examples):
    return settings(
        max_examples=n_examples * int(os.environ.get("SPAGEN_THOROUGH", "1")),
        derandomize=True,
        phases=[Phase.generate],  # shrinking a table takes minutes, and a seed says nothing more
        database=None,
        deadline=None,
        suppress_health_check=[HealthCheck.function_scoped_fixture],
    )
