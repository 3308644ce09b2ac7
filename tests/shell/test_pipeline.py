"""Each stage runs again when something that it reads has changed, and only then."""

import shutil
import sys
from pathlib import Path

from hedgerow_stages.artifacts.stored import FORMAT, Stored
from hedgerow_stages.commands.dvc_file import pipeline
from hedgerow_stages.registry import stages
from hedgerow_stages.running import recipes
from hedgerow_stages.running.recipes import is_enabled, settings_keys
from hedgerow_stages.running.runner import run_checked, run_stages, run_study
from hedgerow_stages.settings.loading import read_document
from hedgerow_stages.settings.schema import Settings, schema
from hedgerow_stages.study.study import Study

ROOT = Path(__file__).parents[2]


def rerun(folder, *assignments, until=None):
    """The stages whose results changed, after `check`, which always runs."""
    first, *later = run_study(Study.open(folder, assignments=assignments), until)
    assert first == "check"
    return later


def append(file, text):
    file.write_text(file.read_text(encoding="utf-8") + text, encoding="utf-8")


def test_a_run_ends_with_its_findings_and_the_report(tiny_copy, hedgerow):
    code, text = hedgerow("run", tiny_copy)
    assert code == 0
    assert (tiny_copy / "artifacts" / "report" / "findings.txt").read_text(encoding="utf-8").strip() in text
    assert text.splitlines()[-1] == f"Report: {tiny_copy / 'artifacts' / 'report.html'}"
    assert "\x1b" not in text


def test_every_folder_says_what_made_it(tiny_done):
    for name in stages():
        manifest = Stored(tiny_done / "artifacts" / name).manifest
        assert (manifest["format"], manifest["stage"]) == (FORMAT, name)
        assert {"hedgerow", "highspy", "python"} < set(manifest["versions"])
        assert all(len(digest) == 64 for digest in (manifest["files"] | manifest["artifacts"]).values())
    assert Stored(tiny_done / "artifacts" / "sample").manifest["seed"] == 0


def test_how_the_work_is_run_repeats_nothing(tiny_copy):
    assert rerun(tiny_copy, "run.jobs=2", "run.scheduler=unused") == []


def test_a_new_selection_repeats_no_screening(tiny_copy):
    ran = rerun(tiny_copy, "select.top=1")
    assert ran[0] == "select"
    assert {"robust", "saa", "dro", "evaluate", "report"} <= set(ran)
    assert not {"nominal", "morris", "sample", "solve", "stress", "tune", "rank"} & set(ran)


def test_a_change_stops_where_the_results_are_the_same(tiny_copy):
    append(tiny_copy / "model.py", "# A comment.\n")
    assert rerun(tiny_copy, until="evaluate") == []
    append(tiny_copy / "goods.csv", "pie,4,2,10\n")
    assert rerun(tiny_copy, until="solve") == ["morris", "sample", "solve"]


def test_a_stage_reads_only_what_it_declares(tiny_copy, monkeypatch):
    keys, paths = set(), set()
    path = Stored.path

    def noted_key(self, name):
        if name in schema().model_fields and sys._getframe(1).f_globals["__name__"] not in (
            "hedgerow_stages.running.runner",
            "hedgerow_stages.running.recipes",
            "hedgerow_stages.settings.schema",
            "hedgerow_stages.settings.general",
        ):
            keys.add(name)
        return object.__getattribute__(self, name)

    monkeypatch.setattr(Settings, "__getattribute__", noted_key, raising=False)
    monkeypatch.setattr(
        Stored, "path", lambda self, name: paths.add((self.folder.name, name)) or path(self, name)
    )
    study = Study.open(
        tiny_copy,
        assignments=[
            f"{name}.enabled=true"
            for name in stages()
            if not is_enabled(Study.open(tiny_copy), stages()[name])
        ],
    )
    run_stages(study, ["check"])
    for name, stage in list(stages().items())[1:]:  # check reads them all
        shutil.rmtree(study.artifacts / name)
        for archive in (tiny_copy / ".hedgerow/checkpoints").glob("*.zip"):
            archive.unlink()
        keys.clear()
        paths.clear()
        run_checked(name, tiny_copy, study.artifacts, lambda: study, verbose=False)
        assert keys - {"run"} <= {key.split(".")[0] for key in settings_keys(stage)}, name
        for folder, file in {path for path in paths if not path[1].startswith(("stages/", "settings.json"))}:
            assert {f"{folder}/{each}" for each in (file, "contents.json", "manifest.json")} & set(
                stage.artifacts
            ), name


def test_a_run_prints_a_line_for_each_stage_and_logs_the_rest(tiny, hedgerow):
    lines = hedgerow("run", tiny, "--until", "sample").text.splitlines()
    assert [line.partition(":")[0] for line in lines] == ["check", "morris", "sample", "", "Results"]
    assert "100 scenarios" in (tiny / ".hedgerow/logs/sample.log").read_text()
    assert (
        "  101 scenarios" in hedgerow("run", tiny, "--until", "sample", "-v", "-S", "sample.count=101").text
    )


def test_a_plan_on_all_parameters_outlives_a_new_selection(tiny_copy):
    rerun(tiny_copy, "decide.parameters=all", until="decide")
    assert rerun(tiny_copy, "decide.parameters=all", "select.top=1", until="decide") == ["select"]


def test_going_back_restores_the_earlier_results(tiny_copy, hedgerow):
    before = (tiny_copy / "artifacts/sample/scenarios.parquet").read_bytes()
    rerun(tiny_copy, "sample.count=70", until="sample")
    assert "sample: as in an earlier run" in hedgerow("run", tiny_copy, "--until", "sample").text
    assert (tiny_copy / "artifacts/sample/scenarios.parquet").read_bytes() == before


def test_only_check_reads_the_users_files(tiny_copy, hedgerow):
    (tiny_copy / "mine.csv").write_text("design,variable,value\nbig,oven[bread],150\n")
    (tiny_copy / "seen.csv").write_text("demand[bread]\n" + "".join(f"{90 + k}\n" for k in range(20)))
    given = ["-S", "evaluate.designs=mine.csv", "-S", "observed.table=seen.csv"]
    assert hedgerow("check", tiny_copy, *given).code == 0
    for file in (*tiny_copy.glob("*.csv"), tiny_copy / "model.py"):
        file.unlink()
    code, text = hedgerow("stage", "evaluate", tiny_copy, "--checked")
    assert (code, "out of date" in text) == (0, True)
    summary = Stored(tiny_copy / "artifacts/evaluate").table("summary.csv")
    assert "big" in set(summary["design"])
    assert Stored(tiny_copy / "artifacts/evaluate").table("outcomes.parquet")["scenario"].nunique() == 5


def test_an_edit_to_the_reports_code_repeats_only_the_report(tmp_path, monkeypatch):
    copies = [shutil.copytree(package, tmp_path / package.name) for package in recipes._PACKAGES]
    monkeypatch.setattr(recipes, "_PACKAGES", copies)
    monkeypatch.setattr(recipes, "_source", recipes._source.__wrapped__)

    def changed_by(file):
        before = {name: recipes._code(stages()[name]) for name in ("solve", "report")}
        append(file, "\n")
        return [name for name, code in before.items() if recipes._code(stages()[name]) != code]

    assert changed_by(copies[1] / "report/templates/page.css") == ["report"]
    assert changed_by(copies[0] / "errors.py") == ["solve", "report"]


def test_the_committed_pipeline_is_current():
    assert read_document(ROOT / "dvc.yaml").value == pipeline(), "Run `hedgerow sync`."


def test_sync_keeps_what_the_user_added(tiny, hedgerow):
    (tiny / "dvc.yaml").write_text("stages:\n  mine:\n    cmd: python plot.py\nplots:\n  - mine.csv\n")
    assert hedgerow("sync", tiny).code == 0
    content = read_document(tiny / "dvc.yaml").value
    assert (content["stages"]["mine"], content["plots"][-1]) == ({"cmd": "python plot.py"}, "mine.csv")
    assert hedgerow("sync", tiny) == (0, "")
