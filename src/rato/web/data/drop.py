"""Takes in the files of one drop: where each is stored, what it displaces, and which table it is."""

import os
import re
import shutil
from collections.abc import Iterable
from contextlib import suppress
from functools import partial
from pathlib import Path

from pandas import DataFrame

from rato.model.messages import InputError, Problem, name_some
from rato.report.words import amount, counted
from rato.tables.files.opening import stem
from rato.tables.findings import Findings
from rato.tables.parse.locate import holds_system
from rato.tables.parse.reader import Reader, named_like
from rato.tables.schema.system import SETTINGS
from rato.web.data import examples, histories, matching, settings
from rato.web.data.folder import MORNING, REPLACED, as_spelt, unused_name
from rato.web.data.sources import InputSheet, Shelf
from rato.web.data.survey import ADDING, MORNING_TABLES, TABLES, Survey, Use, file_setting

_COPY = re.compile(
    r"(\s*\(\d+\)|[\s-]+(copy|\d+))+$", re.IGNORECASE
)  # as browsers, Windows and Macs name a second file
_MAY_BE_EMPTY = ("orders", "receipts", "cores")


class Drop:
    """`survey` is the folder as it stands, and `before` as the files found it. `told` is what the user should hear.

    `doubts` are what no rule settles. There the new files `replace` the old, or else are added.
    """

    def __init__(self, survey: Survey, morning: bool, replace: bool = False) -> None:
        self.survey = self.before = survey
        self.folder, self.morning, self.replace = survey.folder, morning, replace
        self.told: list[tuple[str, str]] = []
        self.doubts: list[str] = []
        self._seen = len(self.folder.moves)  # by `survey`
        self.stored: dict[Path, Path] = {}  # each with the name that it came under
        self.continued: dict[str, list[tuple[Path, str]]] = {}  # by history, the files and sheets that are more of it

    def continues(self, files: list[Path]) -> bool:
        return any(self._histories(file, self._sheets(file)) for file in files)

    def take(self, files: list[Path]) -> None:
        """The files wait in a scratch folder, so that each is seen before it replaces anything."""
        sheets = {file: self._sheets(file) for file in files}
        dropped = [sheet for file in files if not self._is_settings(file) for sheet in sheets[file]]
        if not self.morning and (example := examples.displaced(self.survey, dropped)):
            self.folder.set_all_aside(example)
            self._tell(f"These are your own items, so the example and its settings are moved to the folder {REPLACED}.")
            self.before = self._look()
        before = self.before
        fresh = {use.source.path for use in before.uses if use.source.saved >= before.today}
        days = {self.folder.digest(use.source.path): use.source.path.stat().st_mtime for use in before.uses}
        for file in files:
            if saved := days.get(self.folder.digest(file)):  # dropping it again does not make it new
                os.utime(file, (saved, saved))
            self._store(file, sheets[file], dropped)
        more = {path for sources in self.continued.values() for path, _ in sources}
        for path in [] if self.morning else [path for path in self.stored if path not in more]:
            self._make_way(path)
        released = self._release()
        for role in [] if self.morning else matching.HISTORIES:
            self._continue(role, released)
        self._match(released)
        if self.morning:
            for role in ADDING:
                self._gather(role, fresh)
            self._clear_away()
        if not any(map(self._is_system, files)):
            self._protect()
        self._tell_unused()

    def _tell(self, text: str, kind: str = "done") -> None:
        self.told.append((text, kind))

    def _look(self) -> Survey:
        if self._seen != len(self.folder.moves):
            self.survey, self._seen = Survey(self.folder, self.survey.today, self.survey.shelf), len(self.folder.moves)
        return self.survey

    def _set_aside(self, paths: Iterable[Path]) -> None:
        if text := self.folder.set_all_aside(paths):
            self._tell(text)

    def _sheets(self, file: Path) -> list[InputSheet]:
        with suppress(InputError):  # step 1 shows why not
            return Shelf(None).sources(file, self.survey.settings["encoding"])
        return []

    def _is_settings(self, file: Path) -> bool:
        return not self.morning and bool(named_like(SETTINGS, [_COPY.sub("", stem(file))]))

    def _is_system(self, file: Path) -> bool:
        with suppress(InputError):
            return holds_system(file, Reader(self.before.settings, Findings()))
        return False

    def _histories(self, file: Path, sheets: list[InputSheet]) -> dict[str, str]:
        """The sheets that are more of a history, by its role. A workbook's own history is renewed with the workbook."""
        before = self.before
        if self.morning or self._is_settings(file) or ((whole := self._is_system(file)) and not before.home.book):
            return {}
        found = {role: sheet.sheet for sheet in sheets if (role := histories.continuation(before, sheet))}
        return {role: sheet for role, sheet in found.items() if not whole or before.paths[role] != [before.home.book]}

    def _store(self, file: Path, sheets: list[InputSheet], dropped: list[InputSheet]) -> None:
        before, more = self.before, self._histories(file, sheets)
        path = wanted = as_spelt(before.home.folder / (MORNING * self.morning) / file.name)
        held = [use for use in before.uses if use.source.path == path]
        if self._is_settings(file):
            # A file that only has the name must not take the place of every choice made so far.
            if not sheets:
                raise InputError(Problem("It is empty, or cannot be read.", file=file.name))
            settings.header_of(sheets[0])
            path = as_spelt(self.folder.path / (_COPY.sub("", stem(file)) + file.suffix))
            self._set_aside(other for other in before.settings_files if other != path)
        elif (
            path in self.stored
            or any(use.role in more for use in held)
            or (self.morning and not all(any(matching.may_still_be(use, one) for one in dropped) for use in held))
        ):
            path = unused_name(path)
        elif before.home.book and named_like(TABLES["components"], [stem(path)]) and not self._is_system(file):
            path = as_spelt(path.with_stem(f"{path.stem} (2)"))  # or the folder would no longer be the workbook's
        if kept := self.folder.put(path, partial(shutil.copy2, file)):
            self._tell(f"{path.name} is replaced. The old one is kept in the folder {REPLACED}, as {kept.name}.")
        self.stored[path] = wanted
        for role, sheet in more.items():
            self.continued.setdefault(role, []).append((path, sheet))

    def _make_way(self, path: Path) -> None:
        """A file that is a table by its name takes the place of an earlier one, unless that is a history."""
        before, book = self.before, self.before.home.book
        if not self._is_system(path):
            roles = [name for name, table in TABLES.items() if named_like(table, [stem(self.stored[path])])]
            roles = [role for role in roles if f"{role}.file" not in before.settings and role not in matching.HISTORIES]
            earlier = [old for role in roles for old in before.paths.get(role, []) if old != book]
            if book:  # its sheets would go before the file
                settings.save(self._look(), {f"{role}.file": before.relative(path) for role in roles})
        elif book:  # a later version of the workbook, for which the choices hold
            earlier = [book]
        elif before.paths.get("components"):  # another system, with which it must not mix
            earlier = [*before.settings_files, *(old for paths in before.paths.values() for old in paths)]
        else:
            earlier = []
        self._set_aside(old for old in earlier if old not in self.stored)

    def _release(self) -> list[Use]:
        """Take the role from each file that was replaced by what may be another table."""
        survey, released = self._look(), []
        for use in (use for use in self.before.uses if use.source.path in self.stored):
            setting, sheets = file_setting(use.role), survey.sources_of(use.source.path)
            named = survey.stated(setting) == survey.relative(use.source.path) and setting not in survey.fixed
            if named and sheets and not any(matching.may_still_be(use, sheet) for sheet in sheets):
                released.append(use)
        settings.save(survey, {name: None for use in released for name in self._settings_of(use)})
        return released

    def _settings_of(self, use: Use) -> dict[str, str]:
        names = {file_setting(use.role), f"{use.role}.sheet"} - self.before.fixed.keys()
        return {name: self.before.stated(name) for name in sorted(names) if self.before.stated(name)}

    def _continue(self, role: str, released: list[Use]) -> None:
        """Have the history read from its earlier files, less the days that are replaced, and from its new ones."""
        survey, sources = self._look(), self.continued.get(role, [])
        if any(path in self.stored for path in survey.settings_files) and (
            survey.stated(f"{role}.file") or not sources
        ):
            return  # the settings that came with the drop say which files count
        new = [
            Use(role, one, survey) for path, sheet in sources for one in survey.sources_of(path) if one.sheet == sheet
        ]
        old = [use for use in self.before.uses if use.role == role and use not in released and use.source.path.exists()]
        uses = [*self._give_way(old, new), *new] if new else old
        if not (new or len(uses) > 1):
            return
        paths, sheets = [use.source.path for use in uses], {use.source.sheet for use in uses} - {""}
        needed = {*paths, *(use.source.path for use in self.before.uses if use.role != role), survey.home.book}
        self._set_aside(use.source.path for use in old if use.source.path not in needed)
        for path in (use.source.path for use in new if not self.stored[use.source.path].exists()):
            paths[paths.index(path)] = self._rename(path)
        sheet = {} if f"{role}.sheet" in survey.fixed else {f"{role}.sheet": min(sheets) if len(sheets) == 1 else None}
        settings.save(self._look(), {**settings.naming(self.survey, role, paths), **sheet})

    def _rename(self, path: Path) -> Path:
        """To the name that it came under, now that this is free."""
        wanted = self.stored.pop(path)
        self.stored[wanted] = wanted
        return self.folder.move(path, wanted)

    def _give_way(self, old: list[Use], new: list[Use]) -> list[Use]:
        """What is left of the old files."""
        lines, problems = histories.read([*old, *new], every=True)
        faults, gone = {problem.file: problem for problem in reversed(problems)}, set[int]()
        dated = set(lines["file"][lines["date"].notna()])
        for label in (use.source.label for use in new if use.source.label not in dated):
            reason = f" {faults[label].message}" if label in faults else ""
            raise InputError(Problem(f"It has no lines that can be read, so nothing is changed.{reason}", file=label))
        replacing = set()
        for overlap in histories.overlaps(lines, new, old):
            fault = faults.get(overlap.new.source.label)
            sure = overlap.is_sure and not fault
            self.doubts += [f"{overlap.text} {fault or ''}".strip()] * (not sure)
            if sure or self.replace:
                gone.update(overlap.places)
                replacing.add(overlap.new)
        for use in new:
            first, last = lines["date"][lines["file"] == use.source.label].agg(["min", "max"])
            fate = "replaces those days of" if use in replacing else "is added to"
            name = f"{self.stored[use.source.path].name}, from {first:%Y-%m-%d} to {last:%Y-%m-%d},"
            self._tell(f"{name} {fate} the {histories.NAMES[use.role]}.")
        sold = lines[lines["file"].isin([use.source.label for use in new])].groupby("product")["quantity"].sum()
        if strangers := [f"{name} ({amount(n)})" for name, n in sold.items() if name not in self.survey.product_names]:
            self._tell(f"These are not among the products, so their units are not planned for: {name_some(strangers)}.")
        cut = lines.index.isin(gone)
        losing = set(lines["file"][cut])
        left = [use for use in old if use.source.label not in losing]
        left += [rest for use in old if use.source.label in losing for rest in self._rest(use, lines[cut], lines[~cut])]
        if gone:
            histories.check_rest([*left, *new], lines[~cut])
        return left

    def _rest(self, use: Use, gone: DataFrame, kept: DataFrame) -> list[Use]:
        gone, kept = (lines[lines["file"] == use.source.label] for lines in (gone, kept))
        if kept.empty:
            return []
        path = use.source.path
        if not use.header.grid.separator:  # a workbook is not written again, which would cost its formulas
            path = unused_name(path.with_name(f"{path.stem.removesuffix(' history')} history.xlsx"))
        self.folder.put(path, partial(histories.write_without, use, gone, kept))
        self._tell(f"The old file keeps {counted(len(kept), 'line')} of other days, as {path.name}.")
        return [Use(use.role, source, self.survey) for source in self.survey.sources_of(path)]

    def _match(self, released: list[Use]) -> None:
        survey = self._look()
        sheets = [sheet for path in self.stored if path.exists() for sheet in survey.sources_of(path)]
        earlier = [*released, *(use for use in survey.uses if all(use.role != other.role for other in released))]
        found = matching.guess(survey, sheets, earlier=earlier, morning=self.morning)
        changes = dict(matching.role_changes(survey, found))
        for use in (use for use in released if use.role not in found and file_setting(use.role) not in survey.settings):
            placed = [*(one for sources in found.values() for one in sources), *(one.source for one in survey.uses)]
            if all(one.path != use.source.path for one in placed):  # nothing fits better, and step 2 will ask
                changes |= self._settings_of(use)
            elif use.role in MORNING_TABLES:  # or a still older file would count by its name
                changes[file_setting(use.role)] = "none"
        for role, sources in found.items():
            moved = any(use.source.path == sources[-1].path and use.role != role for use in released)
            if moved or (survey.use(role) and not self.morning):
                self._tell(f"The {role} table is now read from {name_some([one.label for one in sources])}.")
        settings.save(survey, changes)

    def _gather(self, role: str, fresh: set[Path]) -> None:
        """Each warehouse may have a file, which the next of its name replaces. Those that are `fresh` are today's."""
        survey, now = self._look(), [use.source for use in self.survey.uses if use.role == role]
        others = {use.source.path for use in survey.uses if use.role != role}
        sheets = [one for path in self.stored if path not in others for one in survey.sources_of(path)]
        earlier = [use.source for use in self.before.uses if use.role == role]
        layouts = [source.titles for source in (*now, *earlier)]
        new = {self.folder.digest(one.path): one.path for one in sheets if one.titles in layouts}
        if not new:
            return
        names = {self.stored[path].name.casefold() for path in new.values()}
        rest = [one.path for one in earlier if one.path.name.casefold() not in names and one.path not in self.stored]
        rest = [path for path in rest if self.folder.digest(path) not in new]
        added = len(new) - (len(earlier) - len(rest))
        if added > 0 and rest:
            sure = added >= len(rest) and fresh.isdisjoint(rest)
            both = name_some([path.name for path in new.values()]), name_some([path.name for path in rest])
            self.doubts += [f"Is {both[0]} a newer export of {both[1]}, or more {role} beside it?"] * (not sure)
            rest = [] if sure or self.replace else rest
        settings.save(survey, settings.naming(survey, role, [*rest, *new.values()]))
        read = name_some([self.stored.get(path, path).name for path in (*rest, *new.values())])
        self._tell(f"The {role} table is read from {read}.")

    def _clear_away(self) -> None:
        """Yesterday's files go, and today's take their names."""
        survey = self._look()
        unused = [use.source.path for use in self.before.uses if use.source.path not in (*survey.files, *self.stored)]
        self.folder.set_all_aside(path for path in unused if path.parent.name == MORNING)
        moves = {path: self._rename(path) for path, wanted in list(self.stored.items()) if not wanted.exists()}
        changes: dict[str, str | None] = {}
        for role, paths in survey.paths.items():
            if not moves.keys().isdisjoint(paths):
                changes |= settings.naming(survey, role, [moves.get(path, path) for path in paths])
        settings.save(survey, changes)

    def _protect(self) -> None:
        """Refuse the drop if a table that could be read has made way for one that cannot."""
        survey = self._look()
        for use in (use for use in self.before.uses if use.role not in self.continued):
            now = [other for other in survey.uses if other.role == use.role]
            displaced = use.source.path in self.stored or not use.source.path.exists()
            paths = [other.source.path for other in now] or [use.source.path, *self.stored] * displaced
            new = [path for path in paths if path in self.stored]
            if new and (fault := _fault(now, use)) and not _fault([use], use):
                message = f"It would take the place of the {use.role} table, but {fault}. Nothing is changed."
                raise InputError(
                    Problem(message, f"If it is right, take out {use.source.label} first.", file=new[0].name)
                )

    def _tell_unused(self) -> None:
        used = {*self._look().settings_files, *(use.source.path for use in self.survey.uses)}
        if unused := name_some([path.name for path in self.stored if path not in used]):
            where = "Below" if self.morning else "In step 1"
            self._tell(f"Not used: {unused}. {where} you can say which table it is.", "notice")
        for path in (path for path in self.stored if self.morning and not self.survey.sources_of(path)):
            self._tell(str(self.survey.unreadable[path]), "error")


def _fault(uses: list[Use], earlier: Use) -> str:
    """Why these files cannot stand for an earlier one, or ""."""
    if not uses:
        return "it is empty, damaged or another table"
    for use in uses:
        if lacking := [column.name for column in use.header.lacking if column not in earlier.header.lacking]:
            return f"it has no column for {name_some(lacking)}"
        try:
            rows = use.header.grid.body(use.header.row, [*use.header.places.values()], (), ()).numbers
        except InputError:
            return "it is damaged"
        if not len(rows) and use.role not in _MAY_BE_EMPTY:
            return "it has no rows"
    return ""
