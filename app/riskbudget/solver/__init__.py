"""The solver. Start at `solve`, and then read `routing`, which picks one of the `strategies`.

Each package uses only those below it:

stages      the steps that a strategy is made of: screening, theorems, heuristics, bounding, conflicts
positions   branch and bound over which assets are held
state       what a search has found so far, and its record
branching   branch and bound over regions of portfolios
sdp         the semidefinite relaxation of one region, and the methods that solve it
special     cases with a formula or a convex program of their own
local       local optima: the interior-point polish, starts, and AL-MCMC
numerics    factorisations, the clock, and the call to a conic solver
"""
