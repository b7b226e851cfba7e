"""Lets the package in a checkout import the engine that `pip install -e` put beside this file."""

from __future__ import annotations

import os
import sys
from importlib.machinery import ModuleSpec, PathFinder


class EngineFinder:
    def find_spec(self, name: str, path: object = None, target: object = None) -> ModuleSpec | None:
        if name != "djist._engine":
            return None
        return PathFinder.find_spec(name, [os.path.dirname(__file__)])


# Last, so that any other djist on the path keeps its own engine.
sys.meta_path.append(EngineFinder())
