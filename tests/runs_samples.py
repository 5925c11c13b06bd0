"""Small runs that the tests of the run layer share."""

import copy

import tomli_w

SMALL = {
    "format": 1,
    "medium": {"name": "vti"},
    "grid": {"shape": [30, 24], "spacing": 10},
    "time": {"duration": 0.5, "dt": 0.001},
    "layers": {"cells": 10, "ratios": [0.23, 0.24]},
    "sources": [{"position": [120, 100], "force": [3e9, 4e9], "frequency": 10}],
    "receivers": [{"from": [50, 40], "to": [250, 200], "count": 3}],
}


def small(**tables):
    """`SMALL`, with keys added to its tables. A table given as None is dropped."""
    settings = copy.deepcopy(SMALL)
    for name, table in tables.items():
        if table is None:
            del settings[name]
        else:
            merge = isinstance(table, dict) and name in settings
            settings[name] = settings[name] | table if merge else table
    return settings


def write_run(folder, settings):
    path = folder / "run.toml"
    path.write_text(tomli_w.dumps(settings))
    return path
