"""Writes the report, the closing lines of a run, what DVC tracks, and a network's plan."""

from hedgerow.model.names import Names
from hedgerow_stages.artifacts.output import Output
from hedgerow_stages.registry import Stage, names, register
from hedgerow_stages.report.options import Report
from hedgerow_stages.study.study import Study
from hedgerow_stages.work import Work


def validate(study: Study) -> None:
    variables = Names(study.problem.first_stage_names)
    variables.pick(study.section(Report).variables, "report.variables", "first-stage variable")


def run(study: Study, out: Output) -> None:
    from hedgerow_stages.report.answer import findings_text
    from hedgerow_stages.report.artifacts import Artifacts
    from hedgerow_stages.report.page import report_page
    from hedgerow_stages.report.tracking import metrics, plot_tables

    artifacts = Artifacts(study.artifacts, {key: study.settings.plain(key) for key in ("title", "report")})
    out.bytes("report.html", report_page(artifacts).encode())
    out.bytes("findings.txt", findings_text(artifacts).encode())
    out.json("metrics.json", metrics(artifacts))
    for name, table in plot_tables(artifacts).items():
        out.table(name, table)
    if artifacts.has("check/network.nc"):
        from hedgerow.reading.network.files import network_bytes, network_from_bytes
        from hedgerow.reading.network.plans import to_pypsa

        design = study.stored("evaluate").design(artifacts.recommended)
        network = network_from_bytes(study.stored("check").bytes("network.nc"))
        out.bytes("plan.nc", network_bytes(to_pypsa(design, network)))


register(
    Stage(
        "report",
        "Write the report",
        run,
        Report,
        settings=("title",),
        reads=lambda: [f"{name}/manifest.json" for name in names() if name != "report"],
        publishes=("report.html", "metrics.json"),
        plots={
            "Leading inputs": {
                "template": "bar_horizontal_sorted",
                "x": "score",
                "y": {"artifacts/report/inputs.csv": "parameter"},
            },
            "Mean objective of each plan": {
                "template": "bar_horizontal",
                "x": "objective",
                "y": {"artifacts/report/plans.csv": "design"},
            },
            "Quantiles of the recommended plan": {
                "template": "linear",
                "x": "share",
                "y": {"artifacts/report/quantiles.csv": "objective"},
            },
        },
        validate=validate,
        work=lambda study: Work(seconds=4 + 3 * study.settings.sample.enabled),
    )
)
