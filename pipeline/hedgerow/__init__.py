"""Planning under uncertainty: which parameters matter, what to build, and how each plan does out of sample.

The imports below are the public interface, in the order of the API reference. Type checkers and editors read
them as they stand. At run time each loads its module when first used.
"""

from typing import TYPE_CHECKING

from hedgerow.exports import lazy_exports

__version__ = "0.1.0"

# isort: off
if TYPE_CHECKING:
    # Errors
    from hedgerow.errors import InputError as InputError
    from hedgerow.errors import SolveError as SolveError
    from hedgerow.errors import HedgerowWarning as HedgerowWarning

    # Problems
    from hedgerow.model.problem import Problem as Problem
    from hedgerow.model.parameters import Parameter as Parameter
    from hedgerow.reading.pyomo_model.compiler import from_pyomo as from_pyomo
    from hedgerow.reading.function import from_function as from_function
    from hedgerow.reading.network.source import from_pypsa as from_pypsa
    from hedgerow.reading.network.plans import to_pypsa as to_pypsa
    from hedgerow.reading.smps.compiler import from_smps as from_smps
    from hedgerow.reading.tabular.tables import read_table as read_table

    # Scenarios and solves
    from hedgerow.sampling.samplers import sample as sample
    from hedgerow.sampling.observed import read_scenarios as read_scenarios
    from hedgerow.sampling.observed import split_scenarios as split_scenarios
    from hedgerow.sampling.series import split_series as split_series
    from hedgerow.sampling.reduction import reduce_scenarios as reduce_scenarios
    from hedgerow.solving.each import solve_each as solve_each
    from hedgerow.solving.execution import running as running

    # Screening
    from hedgerow.screening.morris import morris as morris
    from hedgerow.screening.slopes import slopes as slopes
    from hedgerow.screening.tuning import tune as tune
    from hedgerow.screening.tuning import Tuning as Tuning
    from hedgerow.screening.ranking import rank as rank
    from hedgerow.screening.selection import select as select
    from hedgerow.screening.growth import grow_selection as grow_selection
    from hedgerow.screening.regret import trace_regret as trace_regret
    from hedgerow.screening.surrogate import fit_surrogate as fit_surrogate
    from hedgerow.screening.surrogate import Surrogate as Surrogate

    # Planning
    from hedgerow.design import Design as Design
    from hedgerow.planning.deterministic import deterministic as deterministic
    from hedgerow.planning.robust.plan import robust as robust
    from hedgerow.planning.robust.sweeps import robust_sweep as robust_sweep
    from hedgerow.planning.robust.simulation import evaluate_frozen as evaluate_frozen
    from hedgerow.planning.robust.decision import decide as decide
    from hedgerow.planning.trust.curve import trust as trust
    from hedgerow.planning.adjustable.generation import adjustable as adjustable
    from hedgerow.planning.stochastic.saa import saa as saa
    from hedgerow.planning.stochastic.optimality import estimate_gap as estimate_gap
    from hedgerow.planning.stochastic.optimality import saa_to_gap as saa_to_gap
    from hedgerow.planning.stochastic.value import stochastic_value as stochastic_value
    from hedgerow.planning.stochastic.dro import dro as dro
    from hedgerow.planning.stochastic.dro import dro_sweep as dro_sweep
    from hedgerow.planning.stochastic.ambiguity import grid_support as grid_support
    from hedgerow.planning.stochastic.ambiguity import smallest_radius as smallest_radius
    from hedgerow.planning.stochastic.radius import worst_regret as worst_regret
    from hedgerow.planning.stochastic.radius import cross_validate_radius as cross_validate_radius
    from hedgerow.planning.stochastic.radius import design_distances as design_distances
    from hedgerow.planning.stochastic.radius import mean_shifts as mean_shifts
    from hedgerow.planning.stochastic.facing import planner_input as planner_input

    # Evaluation
    from hedgerow.evaluation.given import read_designs as read_designs
    from hedgerow.evaluation.outcomes import evaluate as evaluate
    from hedgerow.evaluation.statistics import summarise as summarise
    from hedgerow.evaluation.statistics import paired_difference as paired_difference
    from hedgerow.evaluation.recommendation import recommend as recommend

    # Deciding
    from hedgerow.deciding.reliability import reliable as reliable
    from hedgerow.deciding.information import value_of_information as value_of_information
    from hedgerow.deciding.discovery import failure_rules as failure_rules

    # Results
    from hedgerow.screening.morris import Effects as Effects
    from hedgerow.screening.ranking import Ranking as Ranking
    from hedgerow.screening.growth import GrownSelection as GrownSelection
    from hedgerow.planning.robust.plan import RobustDesign as RobustDesign
    from hedgerow.planning.robust.sweeps import RobustSweep as RobustSweep
    from hedgerow.planning.robust.decision import Decision as Decision
    from hedgerow.planning.trust.curve import TrustCurve as TrustCurve
    from hedgerow.planning.adjustable.generation import AdjustableDesign as AdjustableDesign
    from hedgerow.planning.stochastic.methods import StochasticDesign as StochasticDesign
    from hedgerow.planning.stochastic.optimality import GapEstimate as GapEstimate
    from hedgerow.planning.stochastic.value import StochasticValue as StochasticValue
    from hedgerow.planning.stochastic.facing import PlannerInput as PlannerInput
    from hedgerow.evaluation.comparison import Recommendation as Recommendation
    from hedgerow.deciding.reliability import ReliableDesign as ReliableDesign
else:
    __all__, __getattr__, __dir__ = lazy_exports(__name__)
