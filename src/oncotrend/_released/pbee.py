"""What older copies of the notebook `pbee` call."""

import pandas as pd

from oncotrend._released.answers import Answer
from oncotrend.chapters.pbee.answer import answer
from oncotrend.inference.fit import Fit
from oncotrend.tables.survey import Survey


def of_pbee(survey: Survey, ratios: pd.DataFrame, bayesian: Fit | None) -> Answer:
    return Answer.of(answer(survey, ratios, bayesian))
