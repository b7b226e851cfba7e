"""From keywords to the engine's flags, and from its messages back to keywords."""

from __future__ import annotations

import difflib
import os
import re
import textwrap
import warnings
from collections.abc import Callable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any

import numpy as np

from . import _engine


class DjistWarning(UserWarning):
    """Something casts doubt on a result, or had to be guessed about the input."""


_OPTIONS: dict[str, _engine.Option] = {}


def _keyword_of(flag: str) -> str:
    return "lambda_" if flag == "--lambda" else flag[2:].replace("-", "_")


class Command:
    """The keywords of one of the program's commands."""

    def __init__(self, name: str, listed: Callable[[], list[_engine.Option]]) -> None:
        self.name, self._listed = name, listed
        self.refresh()

    def refresh(self) -> None:
        """Takes in the parameters of algorithms that have been added."""
        self.options = [option for option in self._listed() if option[0].startswith("--")]
        self.flags = {_keyword_of(option[0]): option[0] for option in self.options}
        self.placeholders = {option[0]: option[1] for option in self.options}
        _OPTIONS.update({option[0]: option for option in self.options})

    def words(self, keywords: Mapping[str, Any]) -> dict[str, bytes]:
        """Each flag's value as it would be typed. None and False leave a keyword out."""
        if keywords.get("plugin") and "plugin" in self.flags:
            _engine.load_plugin(os.fsencode(keywords["plugin"]))
            self.refresh()
        words = {}
        for keyword, value in keywords.items():
            flag = self.flags.get("lambda_" if keyword == "lambda" else keyword)
            if flag is None:
                close = difflib.get_close_matches(keyword, self.flags, n=1)
                advice = f"did you mean {close[0]}?" if close else f"see help(djist.{self.name})"
                raise ValueError(f"{self.name}() has no keyword {keyword}; {advice}")
            if isinstance(value, (bool, np.bool_)) and self.placeholders[flag]:
                if value:
                    raise ValueError(f"{keyword} needs a value, and not just True")
            elif value is not None:
                words[flag] = _word(keyword, value)
        return words

    def help(self) -> str:
        """Lines for a docstring."""
        groups: dict[str, str] = {}
        for flag, _, text, group in self.options:
            entry = f"{_keyword_of(flag)}: {reword(' '.join(text.split()))}"
            lines = textwrap.fill(entry, 96, initial_indent=" " * 8, subsequent_indent=" " * 12)
            groups[group] = (
                groups.get(group, f"\n    {group.replace('DIR', 'data')}:\n") + lines + "\n"
            )
        return "\n    All keywords follow, with their defaults in brackets.\n" + "".join(
            groups.values()
        )


def _word(keyword: str, value: Any) -> bytes:
    if isinstance(value, (str, bytes, os.PathLike)):
        return os.fsencode(value)
    if keyword in ("shape", "columns", "missing", "bounds") and hasattr(value, "__iter__"):
        joint = {"shape": "x", "bounds": ":"}.get(keyword, ",")
        return joint.join("" if item is None else str(item) for item in value).encode()
    return str(value).encode()


# Where the module differs from the program.
_OWN_HELP = {
    "--algorithm": "dj-ep, dj-ist, dj-admm, dc-omp1, dc-omp2, ... (dj-ep)",
    "--checkpoint": "Save each node's state in this folder as the run goes, and on Ctrl-C",
}
SOLVE = Command(
    "solve", lambda: [(o[0], o[1], _OWN_HELP.get(o[0], o[2]), o[3]) for o in _engine.run_options()]
)
GENERATE = Command("generate", _engine.generate_options)
SENSE = Command("sense", _engine.sense_options)
FILL = Command("fill", _engine.fill_options)
SWEEP = Command("sweep", _engine.sweep_options)

# What a word after each flag must look like to be its value, and not the next of the sentence.
_VALUES = {
    "--algorithm": r"d[jc]-\w+",
    "--basis": r"identity|dct|fourier|haar|db\d",
    "--fusion": r"none|or|majority",
    "--graph": r"\S+(?=: )",
    "--layout": r"rows|columns|time-first",
    "--linear-stage": r"exact|spectral|matrix-free",
    "--matrix": r"gaussian|signs|partial-dct|mask",
    "--measure": r"signal|fourier",
    "--model": r"support|common|jsm\d",
    "--preset": r"paper",
    "--prior": r"sparse|markov|auto",
    "--sensing": r"gaussian|samples",
    "--share": r"indices|values",
}
_NUMBER = r"\d+(?:\.\d+)?"


def reword(text: str) -> str:
    """Turns "--basis dct" into "basis='dct'", and "use --robust" into "use robust=True"."""
    parts = re.split(r"(?<![\w/.-])(--[a-z][a-z-]*[a-z]|--[a-z])(?![\w/-])", text)
    for i in range(1, len(parts), 2):
        flag, rest = parts[i], parts[i + 1]
        if flag not in _OPTIONS:
            continue
        parts[i] = _keyword_of(flag)
        if not _OPTIONS[flag][1]:
            parts[i] += "" if rest.startswith(" takes True") else "=True"
        elif value := re.match(rf" ({_VALUES.get(flag, _NUMBER)})(?!\w)", rest):
            parts[i] += f"={value[1]!r}" if flag in _VALUES else f"={value[1]}"
            parts[i + 1] = rest[value.end() :]
    return "".join(parts)


@contextmanager
def engine_call() -> Iterator[list[str]]:
    """Around calls into the engine, from a public function: rewords their errors and warnings."""
    texts: list[str] = []
    try:
        yield texts
    except ValueError as error:
        if type(error) is ValueError:
            error.args = (reword(str(error)),)
        raise
    finally:
        for text in texts:
            warnings.warn(reword(text), DjistWarning, stacklevel=4)
