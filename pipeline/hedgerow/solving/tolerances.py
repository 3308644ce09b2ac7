"""How close counts as equal. Each but the last is a share of the size of the numbers compared."""

# A MILP is solved to this gap, far below what sampling can tell apart.
MIP_GAP = 1e-6
# Solvers let a MILP's rows and integers be off by this much, so a design meets its rows only this closely.
FEASIBILITY = 1e-6
# Solvers hold an LP's rows and reduced costs to this, so two optima that are closer are the same.
PRECISION = 1e-7
# The tightest tolerance that solvers accept and still keep reliably.
STRICT = 1e-9
# What floating-point arithmetic alone can lose over a few thousand operations.
ROUNDING = 1e-12
# Solvers take a limit or a cost of this size as infinite.
HUGE = 1e20
