"""Who was studied: a paper's first table."""

import numpy as np

from .._typing import Array
from .findings import Trait
from .times import observed
from .work import Work


def describe_people(work: Work) -> None:
    """Add each group's entry, follow-up and covariates, and everybody's, to the findings."""
    study = work.study
    members = [study.codes == code for code in range(len(study.labels))]
    members += [np.ones(len(study.y), bool)] * (len(members) > 1)

    def measure(name: str, values: Array) -> Trait:
        quartiles = [np.quantile(values[rows], [0.5, 0.25, 0.75]).tolist() for rows in members]
        return Trait(name, None, quartiles)

    entry, last = observed(study.y)
    traits = [measure("Time at entry", entry)] if entry.any() else []
    traits.append(measure("Follow-up" if entry.any() else "Time observed", last - entry))
    for term in study.terms:
        if term.levels is None:
            traits.append(measure(term.name, term.values))
        elif term.values is not study.codes:
            counts = [np.bincount(term.values[rows], None, len(term.levels)) for rows in members]
            for code, level in list(enumerate(term.levels))[term.is_indicator :]:
                figures = [[int(own[code]), float(own[code] / own.sum())] for own in counts]
                traits.append(Trait(term.name, level, figures))
    work.found.people = traits
