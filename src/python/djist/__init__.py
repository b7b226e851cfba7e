"""Distributed recovery of jointly sparse signals, with every bit counted.

    import djist
    problem = djist.generate(m=18)
    result = djist.solve(problem.A, problem.y, graph="ring:4")
    result.x, result.support, result.traffic["payload_bits"]

`solve` recovers the signals, `generate` and `sense` make problems, `fill` fills the gaps of a log,
`sweep` compares algorithms, and `load` opens a result folder. Keywords are flags, with `_` for `-`.
"""

from ._engine import version as __version__
from ._fill import Filled, fill
from ._graph import Graph
from ._keywords import DjistWarning
from ._node import Node, load_plugin
from ._problem import Problem, generate, sense
from ._result import Result, load
from ._solve import solve
from ._sweep import report, sweep

__all__ = [
    "DjistWarning",
    "Filled",
    "Graph",
    "Node",
    "Problem",
    "Result",
    "__version__",
    "fill",
    "generate",
    "load",
    "load_plugin",
    "report",
    "sense",
    "solve",
    "sweep",
]
