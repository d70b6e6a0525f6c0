"""Noticing that ``score`` has put two models on different scales for the same rows.

A search across classes calls each candidate's ``score``, and no candidate sees the others. So the
kind of the last few scores is remembered here, under a digest of the rows and never the rows.
"""

from hashlib import blake2b
from threading import Lock

from .._utils.messages import define
from ..exceptions import DataWarning, Remedy, notice, warn
from ..target import Outcome

_MOST_REMEMBERED = 200
_MOST_ROWS_DIGESTED = 1000
_lock = Lock()
last_scores: dict[bytes, tuple[str, str]] = {}

define(
    "default_scores_differ",
    'These rows were scored by "{first}" for {first_model}, and by "{second}" for '
    "{second_model}. The two numbers cannot be compared, so a search would choose by the kind of "
    "score and not by the fit.",
    Remedy('Give the search one score, as {setting}get_scorer("log_likelihood").', "scoring"),
    python_only=True,
)


def note_default_score(outcome: Outcome, score: str, model: str) -> None:
    """Record that a model's ``score`` is of this kind, and warn if these rows' last was another."""
    times = outcome.left[:: len(outcome) // _MOST_ROWS_DIGESTED + 1]
    rows = blake2b(times.tobytes() + str(outcome.y.dtype).encode(), digest_size=16).digest()
    with _lock:
        earlier = last_scores.pop(rows, (score, model))
        last_scores[rows] = score, model
        if len(last_scores) > _MOST_REMEMBERED:
            del last_scores[next(iter(last_scores))]
    if earlier[0] != score:
        # In a fixed order, so that Python shows the warning of a search once.
        (first, first_model), (second, second_model) = sorted([earlier, (score, model)])
        problem = notice(
            "default_scores_differ",
            first=first,
            first_model=first_model,
            second=second,
            second_model=second_model,
        )
        warn(DataWarning(problem))
