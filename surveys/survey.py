"""A survey as the models see it: a state with labels."""

from dataclasses import dataclass

import numpy as np
from numpy.typing import NDArray


@dataclass(frozen=True, eq=False, repr=False)
class Survey:
    """The kept respondents' answers to the chosen questions.

    Attributes:
        traits: (respondents, features) integers, from 0 to the feature's range less 1.
        ranges: The number of possible answers to each feature.
        features: The columns' names.
        questions: The columns' labels, or their names where the file has none.
        answers: For each feature, the label of each trait.
        rows: How many rows were read, counting only those that `where` keeps.
        dropped: How many of those were left out for a missing answer.
        notes: What was detected, merged or skipped.
        warnings: What may be a mistake, with its cure.
        source: The file's name.
        sha256: The file's checksum.
    """

    traits: NDArray[np.integer]
    ranges: list[int]
    features: list[str]
    questions: list[str]
    answers: list[list[str]]
    rows: int
    dropped: int
    notes: list[str]
    warnings: list[str]
    source: str
    sha256: str

    def __repr__(self) -> str:
        return (
            f"<Survey {self.source}: {len(self.traits):,} of {self.rows:,} respondents, "
            f"{len(self.features):,} features>"
        )
