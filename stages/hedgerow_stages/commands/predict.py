"""`hedgerow predict`: what-ifs on a study's surrogates."""

import math
from pathlib import Path

import pandas as pd

from hedgerow.errors import InputError, refuse
from hedgerow.model.names import Names
from hedgerow.reading.tabular.entries import read_entries, without_remarks, without_summaries
from hedgerow.reading.tabular.export import csv_bytes
from hedgerow.screening.surrogate import Surrogate
from hedgerow_stages.artifacts.outdated import warn_if_outdated
from hedgerow_stages.artifacts.stored import Stored
from hedgerow_stages.study.study import Study


def answer(words: list[str], table: Path | None, level: float, save: Path | None, out: Path | None) -> None:
    if save is not None and (save.suffix.lower() != ".csv" or not save.parent.is_dir()):
        raise InputError(f"--save {save}: name a .csv file in a folder that exists.")
    params = Path(words.pop(0)) if words and ("=" not in words[0] or Path(words[0]).exists()) else None
    surrogate = _load(params, out)
    what_ifs = pd.DataFrame(index=[0]) if table is None else _read(table, surrogate)
    answers = surrogate.predict(what_ifs.assign(**_parse(words, surrogate)), level=level)
    answers = answers.join(surrogate.fit.set_index("target")["r2"], on="target")
    answers = answers.reset_index(drop=table is None)
    if save is not None:
        save.write_bytes(csv_bytes(answers))
        print(f"Wrote {len(answers):,} predictions to {save}.")
        return
    shown = answers if answers["outside"].any() else answers.drop(columns="outside")
    print(
        shown.to_string(
            index=False, float_format="{:.6g}".format, formatters={"r2": "{:.2f}".format}, na_rep=""
        )
    )
    print(f"low and high bound a {100 * level:g}% interval; r2 is the surrogate's skill on held-out runs.")


def _load(params: Path | None, out: Path | None) -> Surrogate:
    artifacts = out or Study.open(params or Path("params.yaml")).artifacts
    stored = Stored(artifacts / "surrogate")
    stored.verify()
    warn_if_outdated(artifacts, ["surrogate"])
    if not stored.manifest["enabled"]:
        raise InputError("The study has no surrogates. Set surrogate.enabled to true, and run it again.")
    return Surrogate.load(stored.folder)


def _read(path: Path, surrogate: Surrogate) -> pd.DataFrame:
    """The table, indexed by its `scenario` column or its row names, and otherwise by row in the file."""
    names = list(surrogate.ranges.index)
    label = "what-if" if "scenario" in names else "scenario"
    table = without_summaries(
        read_entries(path, label, expected=names, text=surrogate.labels, sparse=True), label
    )
    table = without_remarks(table, [label, *names])
    mend = "a percentage is ambiguous in a table. Write the value itself."
    cells = sorted(table.attrs["percent_cells"])
    refuse([f"row {row}, column '{name}': {mend}" for row, name in cells], path.name)
    return table.set_index(label) if label in table else table.rename_axis("row")


def _parse(words: list[str], surrogate: Surrogate) -> dict[str, float | str]:
    names, nominal = Names(list(surrogate.ranges.index)), surrogate.ranges["nominal"].tolist()
    values: dict[str, float | str] = {}
    faults = []
    for word in words:
        pattern, equals, text = word.rpartition("=")
        if names.spelt(pattern) in surrogate.labels:
            values[names.spelt(pattern)] = text
            continue
        text = text.strip().replace("−", "-")
        relative = text.endswith("%") and text.startswith(("+", "-"))
        try:
            number = float(text[:-1] if relative else text)
        except ValueError:
            number = math.nan
        if not equals or not math.isfinite(number):
            faults.append(
                f"'{word}': write NAME=VALUE, with a number (0.05) or a signed change from nominal (+20%)."
            )
        elif not (found := names.find(pattern)):
            faults.append(f"the surrogate has no parameter '{pattern}'.{names.suggest(pattern)}")
        else:
            values |= {
                names.names[at]: nominal[at] + abs(nominal[at]) * number / 100 if relative else number
                for at in found
                if names.names[at] not in surrogate.labels
            }
    refuse(faults)
    return values
