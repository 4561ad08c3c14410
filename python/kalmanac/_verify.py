"""Checking matrix algebra."""

import os
from collections.abc import Mapping, Sequence
from typing import Any

from . import _native
from ._arrays import count
from ._options import Path, names
from ._reports import Verification
from ._toml import document


def verify(
    claims: Path | Mapping[str, Any] | None = None,
    *,
    matrices: Mapping[str, str] | None = None,
    define: Mapping[str, Any] | None = None,
    precisions: str | Sequence[str] = (),
    seed: int = 0,
) -> Verification:
    """Decide claims of matrix algebra in exact fractions, on random instances.

    `claims` is a TOML or Markdown file, the text of one, or a dict of claims about `matrices` and
    `define`. It may also name a topic of the built-in derivations; None checks them all.
    `precisions` ranks the expressions that are equal on paper by the digits that they keep.

    >>> verify({"swap": "A*B == B*A"}, matrices={"A": "spd(n)", "B": "spd(n)"}).holds
    False
    """
    subject, text = None, None
    if isinstance(claims, Mapping):
        keys = {"matrices": matrices or {}, "define": define or {}}
        is_whole = isinstance(claims.get("claims"), Mapping)
        subject, text = (
            "the claims",
            document({**keys, **claims} if is_whole else {**keys, "claims": claims})[0],
        )
    elif matrices is not None or define is not None:
        raise TypeError("matrices and define need the claims as a dict")
    elif isinstance(claims, str) and "\n" in claims:
        subject, text = "claims.md" if "```" in claims or "~~~" in claims else "the claims", claims
    elif claims is not None:
        subject = os.fspath(claims)
    seed = count("seed", seed, most=2**64 - 1)
    return Verification(*_native.verify(subject, text, names(precisions), seed))
