"""The solvers that have a recipe."""

from mpmlopt.design.problem import Family
from mpmlopt.support.errors import require_choice

RECIPES: dict[str, Family] = {}


def recipe_for(solver: str) -> Family:
    """The family of layers that `solver` can run."""
    return RECIPES[require_choice("solver", solver.lower(), RECIPES)]
