"""Converts a column of names, text, flags or choices."""

import math
from datetime import date, time
from typing import Any

import numpy as np

from rato.tables.files.grid import as_text
from rato.tables.parse.convert.base import Converter
from rato.tables.schema.settings import FLAGS
from rato.tables.values.names import did_you_mean, quote


class WordConverter(Converter):
    def _converted(self) -> Any:
        words = [self._word(place, value) if value != "" else "" for place, value in enumerate(self.values)]
        if self.column.kind == "flag":
            return np.array([math.nan if word == "" else word for word in words], float)
        return np.array(words, object)

    def _word(self, place: int, value: Any) -> Any:
        column, text = self.column, as_text(value)
        word: Any = text
        if column.kind == "id" and isinstance(value, date | time):
            word, fix = None, "Format the column as text, and type the name again."
            self.faults[place] = (f"The spreadsheet has made a date of this name: {quote(text)}.", fix)
        elif column.kind == "flag" and (word := FLAGS.get(text.lower())) is None:
            self.faults[place] = (f"{quote(text)} is neither yes nor no.", "Write yes or no.")
        elif column.kind == "choice" and (word := column.choice(text)) is None:
            fix = did_you_mean(text, column.choices) or f"The setting {self.setting}.values translates your own words."
            self.faults[place] = (f"{quote(text)} is not one of {', '.join(column.choices)}.", fix)
        return "" if word is None else word
