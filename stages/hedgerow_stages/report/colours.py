"""Colours that stay apart under colour blindness. No chart relies on them alone: plans are also named."""

from collections import defaultdict
from collections.abc import Iterable, Mapping

from hedgerow_stages.artifacts.plans import Plan
from hedgerow_stages.report.blocks import Key

INK, MUTED, FAINT, RULE, WASH = "#1c2321", "#59635f", "#a9b1ad", "#e4e8e5", "#eef3ee"

# Paul Tol's muted scheme, for all that is not a plan.
SERIES = ("#332288", "#88ccee", "#cc6677", "#ddcc77", "#117733", "#aa4499", "#44aa99", "#882255", "#999933")
MARKERS = ("o", "s", "^", "D", "v")

# Okabe and Ito's hues, one for each family of plans.
FAMILIES = {
    "deterministic": Key("Deterministic", "#222222", "s"),
    "worst-case": Key("Worst case", "#cc79a7", "v"),
    "robust": Key("Robust", "#e69f00", "^"),
    "saa": Key("Best on average (SAA)", "#0072b2", "o"),
    "dro": Key("Doubts the distribution (DRO)", "#009e73", "D"),
    "reliable": Key("For a reliability target", "#56b4e9", "P"),
    "other": Key("Other methods", "#d55e00", "s"),
    "given": Key("Your own", "#8a8378", "P"),
}


def family_of(plan: Plan) -> str:
    if plan.get("cost_budget") == plan.get("constraint_budget") == "full":
        return "worst-case"
    method = {"trust": "robust", "adjustable": "robust"}.get(plan["method"], plan["method"])
    return str(method) if method in FAMILIES else "other"


def plan_keys(plans: Mapping[str, Plan]) -> dict[str, Key]:
    """Each plan's own shade of its family's hue."""
    families = defaultdict(list)
    for name, each in plans.items():
        families[family_of(each)].append(name)
    keys = {}
    for name, members in families.items():
        reach = min(0.65, 0.25 * (len(members) - 1))
        for place, plan in enumerate(members):
            tint = reach * (place / max(len(members) - 1, 1) - 0.3)
            keys[plan] = Key(plan, _tinted(FAMILIES[name].colour, tint), FAMILIES[name].marker)
    return {plan: keys[plan] for plan in plans}


def family_keys(plans: Mapping[str, Plan]) -> list[Key]:
    present = set(map(family_of, plans.values()))
    return [key for name, key in FAMILIES.items() if name in present]


def series_keys(labels: list[str]) -> list[Key]:
    return [
        Key(label, SERIES[place % len(SERIES)], MARKERS[place % len(MARKERS)])
        for place, label in enumerate(labels)
    ]


def marker_keys(labels: Iterable[str]) -> list[Key]:
    return [Key(label, MUTED, marker) for label, marker in zip(labels, MARKERS, strict=False)]


def _tinted(colour: str, tint: float) -> str:
    """Mixed with white above 0, and with black below."""
    goal = 255 if tint > 0 else 0
    return "#" + "".join(
        f"{round(part + abs(tint) * (goal - part)):02x}" for part in bytes.fromhex(colour[1:])
    )
