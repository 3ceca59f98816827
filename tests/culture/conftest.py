import pandas as pd
import pytest

from .twins import REFERENCE


@pytest.fixture(scope="session")
def nonvoters(survey_data):
    """The complete respondents of the non-voters survey, in the file's own codes."""
    facts = REFERENCE["nonvoters"]
    table = pd.read_csv(survey_data / "nonvoters" / "nonvoters_data.csv")[facts["columns"]]
    return table.mask(table.isin(facts["missing"])).dropna().to_numpy(int)
