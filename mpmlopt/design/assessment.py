"""A verdict on layers that a user brings: their stability, their echo, and the ratio's price."""

from collections.abc import Mapping
from dataclasses import dataclass
from typing import ClassVar

from mpmlopt.design.conditions import ORDER, Conditions
from mpmlopt.design.levels import REPORT_SAMPLES
from mpmlopt.design.plane_waves import require_thin_enough
from mpmlopt.design.sounding import decibels, sounding
from mpmlopt.layers.layer import Layer, layers_by_axis
from mpmlopt.media.medium import Medium
from mpmlopt.media.waves import speed_range
from mpmlopt.stability.any_layer import LayerStability, layer_stability
from mpmlopt.support.display import Reported
from mpmlopt.support.parallel import map_threads


@dataclass(frozen=True)
class AxisLevels:
    """The share of the energy that one layer returns, in dB, of steep rays and of grazing ones.

    `price_db` is how much of `reflection_db` is due to the cross damping.
    """

    reflection_db: float
    grazing_db: float
    price_db: float


@dataclass(frozen=True, eq=False)
class Assessment(Reported):
    """The `stability` of some layers, and the levels of each by axis name.

    `speeds` are the medium's least and greatest, in m/s.
    """

    stability: LayerStability
    axes: dict[str, AxisLevels]
    conditions: Conditions
    speeds: tuple[float, float]
    reporter: ClassVar[str] = "assessment"


def assess(
    medium: Medium,
    layers: Layer | Mapping[str, Layer],
    spacing: float,
    frequency: float | tuple[float, float],
    *,
    order: int = ORDER,
    weights: str = "taylor",
) -> Assessment:
    """Judge `layers` on a grid of `spacing` (m), for a Ricker `frequency` (Hz) or a flat band."""
    conditions, medium = (
        Conditions(spacing, frequency, order, weights),
        medium.with_assumed_density(),
    )
    named, speeds = layers_by_axis(medium.axes, layers), speed_range(medium)
    conditions.check_grid(*speeds)

    def measured(axis: str) -> AxisLevels:
        layer = named[axis]
        require_thin_enough(layer)
        waves = sounding(medium, medium.axis_index(axis), conditions, REPORT_SAMPLES[medium.ndim])
        steep, grazing = decibels(waves.energy(layer)).tolist()
        plain = decibels(waves.energy(Layer(layer.d, 0, layer.kappa, layer.alpha)))[0]
        return AxisLevels(steep, grazing, steep - float(plain))

    axes = dict(zip(named, map_threads(measured, named), strict=True))
    return Assessment(layer_stability(medium, named), axes, conditions, speeds)
