# Sizes at which any of the examples runs quickly. The results mean little.
morris: {trajectories: 2}
sample: {count: 150}
stress: {count: 150}
tune: {trials: 1, folds: 2}
rank: {repeats: 2}
surrogate: {sobol_points: 16}
select: {regret: {validation: 30}}
robust: {cost_budgets: [1], constraint_budgets: [1]}
decide: {scenarios: 30, cost_budgets: [1], representatives: 2}
trust: {points: 2, omegas: [1], checks: 10}
saa: {scenarios: 3, optimality: {replications: 2, evaluation: 20}}
dro: {scenarios: 3, grid_parameters: 2, validation: 10}
evaluate: {count: 30}
