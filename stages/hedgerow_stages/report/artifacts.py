"""One run's artifacts, as the report and the comparison read them."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from functools import cached_property
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from hedgerow.errors import InputError
from hedgerow.evaluation.comparison import short_share
from hedgerow.model.problem import Problem
from hedgerow.model.storage import problem_from_bytes
from hedgerow_stages.artifacts.outdated import flat, warn_if_outdated
from hedgerow_stages.artifacts.plans import Plan, plan_hedging, plans_in, released_plans
from hedgerow_stages.artifacts.provenance import outdated
from hedgerow_stages.artifacts.stored import Stored
from hedgerow_stages.registry import stages
from hedgerow_stages.report.blocks import Key
from hedgerow_stages.report.colours import plan_keys
from hedgerow_stages.report.options import Report
from hedgerow_stages.report.words import Words

DETERMINISTIC = "deterministic"


class Artifacts:
    """Files go by their path in the folder, such as "evaluate/summary.csv".

    `own` are the report stage's settings, for when that stage is running and has no manifest yet.
    """

    def __init__(self, folder: Path, own: Mapping[str, Any] | None = None) -> None:
        self.folder, self._own = folder, own
        names = [name for name in stages() if own is None or name != "report"]
        self.stages = {name: stored for name in names if (stored := Stored(folder / name)).exists}
        self._tables: dict[str, pd.DataFrame] = {}

    def has(self, path: str) -> bool:
        stage, _, name = path.partition("/")
        return stage in self.stages and self.stages[stage].has(name)

    def table(self, path: str) -> pd.DataFrame:
        """Empty, and without columns, if the stage did not write it."""
        if path not in self._tables:
            stage, _, name = path.partition("/")
            self._tables[path] = self.stages[stage].table(name) if self.has(path) else pd.DataFrame()
        return self._tables[path]

    def json(self, path: str) -> dict[str, Any]:
        stage, _, name = path.partition("/")
        return dict(self.stages[stage].json(name)) if self.has(path) else {}

    @cached_property
    def settings(self) -> dict[str, Any]:
        """The settings that the stages ran with, by dotted key."""
        return self.settings_of(self.stages) | flat(self._own or {})

    def settings_of(self, stages: Iterable[str]) -> dict[str, Any]:
        made = (flat(self.stages[stage].manifest["settings"]) for stage in stages)
        return {key: value for each in made for key, value in each.items()}

    @property
    def files(self) -> dict[str, str]:
        """The hash of each of the user's files that a stage read."""
        entries = (entry for stored in self.stages.values() for entry in stored.manifest["files"].items())
        return {name: digest for name, digest in entries if digest}

    @cached_property
    def options(self) -> Report:
        own = self.stages["report"].manifest["settings"] if "report" in self.stages else self._own
        return Report.model_validate((own or {}).get("report", {}))

    @cached_property
    def problem(self) -> Problem:
        return problem_from_bytes(Stored(self.folder / "check").bytes("problem.npz"))

    @cached_property
    def words(self) -> Words:
        return Words(self.options, self.problem.maximise, self.problem.parameters)

    @property
    def title(self) -> str:
        return str(self.settings.get("title") or "Hedgerow study")

    @cached_property
    def recommendation(self) -> dict[str, Any]:
        return self.json("evaluate/recommendation.json")

    @property
    def recommended(self) -> str:
        return str(self.recommendation["design"])

    @property
    def summary(self) -> pd.DataFrame:
        return self.table("evaluate/summary.csv")

    @cached_property
    def distributions(self) -> list[str]:
        """Those of the evaluation. The first gives the headline figures."""
        return list(self.summary["distribution"].unique())

    def under(self, distribution: str | None = None) -> pd.DataFrame:
        """The summary by plan, under one distribution."""
        rows = self.summary["distribution"] == (distribution or self.distributions[0])
        return self.summary[rows].set_index("design")

    def settled(self, amounts: Any) -> Any:
        """Amounts of the objective, with 0 for those that are only its rounding."""
        return np.where(np.abs(amounts) <= 1e-10 * self.summary["total_mean"].abs().min(), 0.0, amounts)[()]

    def against(self, rival: str, distribution: str | None = None) -> pd.DataFrame:
        """Each plan's paired difference from the deterministic or the recommended plan."""
        table = self.table("evaluate/differences.csv")
        rows = (table["against"] == rival) & (
            table["distribution"] == (distribution or self.distributions[0])
        )
        return table[rows].set_index("design")

    @cached_property
    def exact(self) -> bool:
        """Whether the scenarios were the whole distribution, so that the figures have no sampling error."""
        given = self.distributions[0] in ("stated", "observed")
        return given and bool(self.summary["total_half_width"].eq(0).all())

    def improvement(self, distribution: str | None = None) -> pd.Series:
        """The recommended plan against the deterministic one: above 0 is better, for a cost or a profit."""
        row = self.against(DETERMINISTIC, distribution).loc[self.recommended].copy()
        row[["mean", "share"]] = -self.problem.sign * row[["mean", "share"]] + 0.0
        return row

    @cached_property
    def selection_regret(self) -> pd.Series | None:
        rows = self.table("evaluate/regret.csv").query("selection == 'selection'")
        return rows.iloc[0] if len(rows) else None

    def outcomes(self, plan: str, distribution: str | None = None) -> pd.DataFrame:
        return self._outcomes.get_group((plan, distribution or self.distributions[0])).set_index("scenario")

    @cached_property
    def _outcomes(self) -> Any:
        return self.table("evaluate/outcomes.parquet").groupby(["design", "distribution"], sort=False)

    @cached_property
    def plans(self) -> dict[str, Plan]:
        """Each evaluated plan's stage, method, role and settings."""
        if self.has("evaluate/plans.csv"):
            return plans_in(self.table("evaluate/plans.csv"))
        return released_plans(self.summary["design"].unique(), self.table("evaluate/designs.csv"))

    @cached_property
    def yardsticks(self) -> list[str]:
        """The plans that were made only to measure others against."""
        return [name for name, plan in self.plans.items() if plan["role"] == "yardstick"]

    def hedging(self, what: str) -> str | None:
        return plan_hedging(self.plans, what)

    def fails(self, plan: str | None, distribution: str | None = None) -> float:
        """The share of the scenarios in which the plan has no solved operation."""
        return float(self.under(distribution)["failed_share"][plan])

    @property
    def rivals(self) -> list[str]:
        """The recommended plan, and the deterministic one if that is another."""
        return list(dict.fromkeys([self.recommended, DETERMINISTIC]))

    @property
    def by_interest(self) -> list[str]:
        targeted = [plan for plan, details in self.plans.items() if details["stage"] == "reliable"]
        return list(dict.fromkeys([*self.rivals, *targeted, *self.plans]))

    @property
    def ruled_out(self) -> dict[str, str]:
        """The plans that met only the first scenarios, each with the plan that beat it."""
        return dict(self.recommendation.get("ruled_out", {}))

    @cached_property
    def reliable(self) -> list[str]:
        """The plans that keep within the limit on shortfall under every distribution."""
        short = short_share(self.summary.set_index("design"))
        limit = self.recommendation["max_shortfall_share"] + 1e-9
        return [plan for plan in self.plans if short[[plan]].max() <= limit and plan not in self.ruled_out]

    @cached_property
    def twins(self) -> list[str]:
        """The tied plans that have the recommended plan's very design."""
        ours = self.designs[self.recommended]
        return [
            plan for plan in self.recommendation["tied"] if np.allclose(self.designs[plan], ours, rtol=1e-5)
        ]

    @cached_property
    def keys(self) -> dict[str, Key]:
        """Each plan's colour and marker."""
        return plan_keys(self.plans)

    @cached_property
    def designs(self) -> pd.DataFrame:
        """First-stage variable × plan."""
        table = self.table("evaluate/designs.csv")
        wide = table.pivot(index="variable", columns="design", values="value")
        wide = wide.reindex(index=table["variable"].unique(), columns=list(self.plans)).astype(float).round(7)
        # A value that is tiny beside the other plans' is the solver's rounding.
        return wide.mask(wide.abs().lt(1e-6 * wide.abs().max(axis=1), axis=0), 0.0)

    @property
    def selected(self) -> list[str]:
        return list(self.table("select/selection.csv").get("parameter", []))

    @cached_property
    def stale(self) -> list[str]:
        """The stages that must run, or run again, before these results are those of the checked study."""
        return outdated(self.folder, [name for name in self.stages if name != "report"])

    @property
    def warnings(self) -> list[tuple[str, str]]:
        return [(name, warning) for name, stored in self.stages.items() for warning in stored.warnings]


def open_artifacts(folder: Path, whole: bool = True) -> Artifacts:
    """The evaluated run in a study's folder or a folder of artifacts, tested to be `whole` and current."""
    inner = folder / "artifacts"
    folder = inner if inner.is_dir() else folder
    if not Stored(folder / "evaluate").exists:
        raise InputError(
            f"{folder} holds no evaluated study. Name a study or its artifacts, "
            "and make them with `hedgerow run`, `dvc repro` or `dvc pull`."
        )
    run = Artifacts(folder.absolute())
    if whole:
        read = [name for name in run.stages if name != "report"]
        for name in read:
            run.stages[name].verify()
        warn_if_outdated(run.folder, read)
    return run
