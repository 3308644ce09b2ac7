"""How each plan was made, in plain words."""

from hedgerow_stages.artifacts.plans import Plan, plans_in
from hedgerow_stages.report.artifacts import Artifacts
from hedgerow_stages.report.colours import family_of
from hedgerow_stages.report.numbers import counted


def details_of(run: Artifacts, plan: str) -> Plan:
    """All that is known of the plan. An early evaluation left part of it in the stage that made it."""
    made = plans_in(run.table(f"{run.plans[plan]['stage']}/plans.csv"))
    return {**run.plans[plan], **made.get(plan, {})}


def called(run: Artifacts, plan: str) -> str:
    """What a plan is, for a reader who knows no method, and then its name."""
    details = run.plans[plan]
    aim = "also weighs the bad cases" if details.get("cvar_weight") else "is best on average"
    kinds = {
        "deterministic": "the plan that ignores the uncertainty",
        "saa": f"the plan that {aim}",
        "dro": "the plan that doubts the distribution",
        "robust": "the plan that withstands bad cases",
        "worst-case": "the plan for the worst case",
        "reliable": "the plan for your reliability target",
        "given": "your own plan",
    }
    return f"{kinds[family]} ({plan})" if (family := family_of(details)) in kinds else f"the plan {plan}"


def is_finished(details: Plan) -> bool:
    """Whether a plan's search ended as it should."""
    return details.get("status", "optimal") in ("optimal", "confirmed")


def method_of(run: Artifacts, plan: str) -> str:
    """The rest of a sentence that starts with the plan's name. A planner can give its own `description`."""
    details = details_of(run, plan)
    text = details.get("description") or _described(details, run.words.objective)
    return f"{text}, as a yardstick for the others" if plan in run.yardsticks else str(text)


def _described(details: Plan, objective: str) -> str:
    match details:
        case {"method": "given"}:
            return "is one of your own designs"
        case {"method": "deterministic"}:
            return "is the best plan if every parameter takes its nominal value"
        case {"method": "saa", "scenarios": count}:
            aim = "mean and the bad cases" if details.get("cvar_weight") else "mean"
            return f"was optimised for the {aim} over {counted(int(count), 'scenario')}"
        case {"method": "dro"}:
            return "was optimised for the worst distribution near the assumed one"
        case {"method": "robust", "cost_budget": _, "constraint_budget": _}:
            return _guards(details, objective)
        case {"method": "trust"}:
            return "gives up some of the nominal outcome for a better worst case"
        case {"method": "adjustable", "budget": budget}:
            return f"withstands {_parameters(budget)} going wrong, by adapting its operation"
    return f"was made by the method {details['method']}"


def _guards(details: Plan, objective: str) -> str:
    rows, cost = str(details["constraint_budget"]), str(details["cost_budget"])
    budgets = (
        {f"its constraints and its {objective}": rows}
        if rows == cost
        else {"its constraints": rows, f"its {objective}": cost}
    )
    guards = [f"{what} against {_parameters(budget)}" for what, budget in budgets.items() if budget != "0"]
    return (
        f"guards {', and '.join(guards)} going wrong" if guards else "is a robust plan that needed no guard"
    )


def _parameters(budget: object) -> str:
    if "=" in str(budget):
        return f"some parameters of each group ({budget})"
    return {"full": "all hedged parameters", "1": "any one parameter"}.get(
        str(budget), f"any {budget} parameters"
    )
