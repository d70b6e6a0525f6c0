"""Who was studied: a paper's first table."""

import numpy as np

from .._utils.typing import Array
from .designs.base import Design
from .findings import Trait
from .work import Work


def describe_people(work: Work, design: Design) -> None:
    """Add each group's entry, follow-up and covariates, and everybody's, to the findings."""
    study = work.study
    members = [study.codes == code for code in range(len(study.labels))]
    members += [np.ones(len(study.y), bool)] * (len(members) > 1)

    def measure(name: str, values: Array) -> Trait:
        quartiles = [np.quantile(values[rows], [0.5, 0.25, 0.75]).tolist() for rows in members]
        return Trait(name, None, quartiles)

    traits = [measure(name, values) for name, values in design.times_studied(study).items()]
    for cause in study.causes:
        counts = [np.count_nonzero(study.y["cause"][rows] == cause) for rows in members]
        figures = [[int(n), float(n / rows.sum())] for n, rows in zip(counts, members, strict=True)]
        traits.append(Trait(str(work.options.cause), cause, figures))
    for term in study.terms:
        if term.levels is None:
            traits.append(measure(term.name, term.values))
        elif term.values is not study.codes:
            tally = [np.bincount(term.values[rows], None, len(term.levels)) for rows in members]
            for code, level in list(enumerate(term.levels))[term.is_indicator :]:
                figures = [[int(own[code]), float(own[code] / own.sum())] for own in tally]
                traits.append(Trait(term.name, level, figures))
    work.found.people = traits
