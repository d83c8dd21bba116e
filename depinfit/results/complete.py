"""What all complete results offer: a verdict, a report, and the pieces of a paper."""

from __future__ import annotations

import os
from abc import abstractmethod
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from pathlib import PurePath
from typing import Any, Self

from depinfit.core.curves import WithCurves
from depinfit.core.errors import require_choice
from depinfit.core.info import RecordInfo
from depinfit.core.inputs import Input
from depinfit.core.notes import Note
from depinfit.core.quantity import Quantity
from depinfit.core.summary import Summarised
from depinfit.output.page import Section, write_page
from depinfit.output.panels import Panel, save_for_print
from depinfit.output.rendering import rendering
from depinfit.output.settings import source_section, write_settings
from depinfit.results.budget import Budget
from depinfit.results.latex_table import latex_table
from depinfit.results.report.paper import caveats
from depinfit.results.report.sections import budget_table, paper_section, value_sections
from depinfit.results.storage.files import readable_form, write_stored
from depinfit.results.verdict.judgement import Verdict


class Reported(Summarised, WithCurves):
    """A result that can be judged, reported and saved."""

    warnings: tuple[Note, ...]

    @property
    @abstractmethod
    def verdict(self) -> Verdict:
        """Which numbers can be quoted, what limits each, and what would help most."""

    @abstractmethod
    def quantities(self) -> dict[str, Quantity | None]:
        """Every scalar, by its name in `to_dict` and in the result file."""

    @abstractmethod
    def _sections(self) -> Iterable[Section]: ...

    @abstractmethod
    def _method_sentences(self) -> list[str]: ...

    @property
    @abstractmethod
    def name(self) -> str:
        """The name of the measurement's file, if it came from one."""

    @abstractmethod
    def _record_for_labels(self) -> RecordInfo | None:
        """The record whose units the quantities have."""

    @abstractmethod
    def _saved_settings(self) -> object: ...

    @abstractmethod
    def _stored(self) -> tuple[str, Any]:
        """The kind of result file, and what it holds."""

    def _where(self) -> str:
        """The place on the drive at which the `quantities` hold, if they depend on it."""
        return ""

    def _sources(self) -> tuple[Input, ...]:
        """The inputs that are saved with it."""
        record = self._record_for_labels()
        return record.inputs if record else ()

    def _inputs(self) -> tuple[Input, ...]:
        """All files that it came from, which nothing that it writes may replace."""
        return (*self._sources(), *self.__dict__.get("_also_read", ()))

    def _having_read(self, inputs: Iterable[Input]) -> Self:
        """Add inputs that are not saved with it, such as settings, or the file that it was opened from."""
        self.__dict__["_also_read"] = (*self.__dict__.get("_also_read", ()), *inputs)
        return self

    def save(self, path: str | os.PathLike[str]) -> None:
        """Write a netCDF file, from which `open_result` restores this object whole.

        Parameters
        ----------
        path : str or path
            The file to write. It may be the one that this result was opened from, but no other input.
        """
        readable = readable_form(self.to_xarray(), self.quantities(), self._saved_settings(), self.warnings)
        own = [each for each in self.__dict__.get("_also_read", ()) if each.role == "result"]
        write_stored(*self._stored(), readable, path, [each for each in self._inputs() if each not in own])

    @property
    def budget(self) -> Budget:
        """The systematic error of each quantity, by source."""
        return Budget(self.quantities())

    def _closing_sections(self) -> Iterator[Section]:
        yield from value_sections(self.summary())
        yield budget_table(self.budget)
        yield paper_section(self.methods(), self.to_latex())

    def _panels(self) -> dict[str, Panel]:
        return {panel.name: panel for section in self._sections() for panel in section.panels}

    @property
    def figure_names(self) -> list[str]:
        """The figures of the report, as `save_figure` names them."""
        return list(self._panels())

    def methods(self) -> str:
        """A paragraph for a paper on what was done to this record, with the citation.

        Returns
        -------
        str
            Plain text. It ends with the limits that the verdict found.
        """
        return " ".join([*self._method_sentences(), *caveats(self.verdict)])

    def to_latex(self) -> str:
        """The values with both their errors and their units, as a LaTeX table.

        Returns
        -------
        str
            A ``tabular`` that needs no package. Rough values get a dagger, and those that the verdict says
            not to quote are left out.
        """
        return latex_table(self.quantities(), self.verdict, self._record_for_labels(), self._where())

    def save_figure(
        self, path: str | os.PathLike[str], name: str | None = None, *, width: str | float = "single"
    ) -> None:
        """Write one figure of the report at a journal's size, with 8 pt text.

        Parameters
        ----------
        path : str or path
            The file. Its ending chooses PDF, SVG or PNG.
        name : str, optional
            One of `figure_names`. By default it is "delta", or the structure factor where there is no Δ.
        width : {"single", "double"} or float, default "single"
            A column of 86 mm, a page of 178 mm, or a width in mm.
        """
        panels = self._panels()
        name = name or ("delta" if "delta" in panels else "structure_factor")
        require_choice("name", name, panels)
        save_for_print(panels[name].figure, path, width, self._inputs())

    def save_report(self, path: str | os.PathLike[str]) -> None:
        """Write one HTML page with the verdict, the evidence and the settings.

        Parameters
        ----------
        path : str or path
            The file. It opens in a browser without a network.
        """
        with self._reporting(path):
            pass

    @contextmanager
    def _reporting(self, path: str | os.PathLike[str], *, may_fork: bool = False) -> Iterator[None]:
        """Write the report when the block ends. Its figures may be drawn meanwhile."""
        sections = list(self._sections())
        with rendering(
            [panel for section in sections for panel in section.panels], may_fork=may_fork
        ) as pictures:
            yield
            write_page(self.name, self.verdict.sentences(), sections, pictures(), path, self._inputs())


class Repeatable(Reported):
    """A result of one measurement, which one set of settings gives again."""

    @abstractmethod
    def all_settings(self) -> dict[str, Any]:
        """The arguments that gave this result, by section."""

    def _saved_settings(self) -> object:
        return self.all_settings()

    @property
    def name(self) -> str:
        """The name of the measurement's file, if it came from one."""
        settings = self.all_settings()
        names = [
            PurePath(name).name for name in settings[source_section(settings)].get("files") or () if name
        ]
        return f"{names[0]} and {len(names) - 1} more" if names[1:] else "".join(names)

    def save_settings(self, path: str | os.PathLike[str]) -> None:
        """Write a TOML file from which `repeat`, or `--settings`, runs this analysis again.

        Parameters
        ----------
        path : str or path
            The file to write.
        """
        write_settings(self.all_settings(), path, self._inputs())
