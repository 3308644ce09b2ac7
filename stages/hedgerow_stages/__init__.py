"""Studies: their settings, stages, command line and report. The imports below are the public names."""

from typing import TYPE_CHECKING

from hedgerow.exports import lazy_exports

if TYPE_CHECKING:
    from hedgerow_stages.registry import Stage as Stage
    from hedgerow_stages.registry import register as register
    from hedgerow_stages.report.results import Results as Results
    from hedgerow_stages.report.results import open_results as open_results
    from hedgerow_stages.settings.section import Section as Section
    from hedgerow_stages.work import Work as Work
else:
    __all__, __getattr__, __dir__ = lazy_exports(__name__)
