"""One module a solver, named as `running(solver=...)` names it. Each defines a `Driver`."""
