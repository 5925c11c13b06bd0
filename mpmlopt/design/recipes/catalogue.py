"""The solvers that have a recipe."""

from mpmlopt.design.recipes.deepwave import Deepwave
from mpmlopt.design.recipes.denise import Denise
from mpmlopt.design.recipes.kwave import KWave
from mpmlopt.design.recipes.owl import Owl
from mpmlopt.design.recipes.recipe import Recipe
from mpmlopt.design.recipes.seismic_cpml import SeismicCpml
from mpmlopt.design.recipes.seismicwavepc import SeismicWavePC
from mpmlopt.design.recipes.sem3d import Sem3d
from mpmlopt.design.recipes.specfem2d import Specfem2d
from mpmlopt.design.recipes.specfem3d import Specfem3d
from mpmlopt.design.recipes.sweep import Sweep
from mpmlopt.support.errors import require_choice

RECIPES: dict[str, Recipe] = {
    "deepwave": Deepwave(),
    "k-wave": KWave(),
    "owl": Owl(),
    "sem3d": Sem3d(),
    "sweep": Sweep(),
    "seismicwavepc": SeismicWavePC(),
    "specfem2d": Specfem2d(),
    "specfem3d": Specfem3d(),
    "denise": Denise(),
    "seismic_cpml": SeismicCpml(),
}
_LONG_NAMES = {
    "lanl/owl": "owl",
    "SeismicWavePC.jl": "seismicwavepc",
    "SPECFEM3D Cartesian": "specfem3d",
    "DENISE Black Edition": "denise",
}


def recipe_for(solver: str) -> Recipe:
    """The family of layers that `solver` can run. Case and punctuation do not matter."""
    spellings = {**{name: name for name in RECIPES}, **_LONG_NAMES}
    names = {_letters(spelling): name for spelling, name in spellings.items()}
    return RECIPES[require_choice("solver", names.get(_letters(solver), str(solver)), RECIPES)]


def _letters(name: str) -> str:
    return "".join(filter(str.isalnum, str(name).lower()))
