"""Wave solvers. They judge the stability analysis, so they never import it."""
