"""The reflection of a whole set of layers, in dB."""

from collections.abc import Mapping

import numpy as np

from mpmlopt.design.conditions import Conditions
from mpmlopt.design.site import Site
from mpmlopt.design.sounding import Sounding, decibels, sounding
from mpmlopt.layers.layer import Layer
from mpmlopt.support.parallel import map_threads

# Reported levels come from other samples than the search saw, so that it cannot flatter them.
SEARCH_SAMPLES = {2: 110, 3: 150}
REPORT_SAMPLES = {2: 144, 3: 200}
# Each layer's axis, with the waves that meet it in one medium.
Soundings = list[tuple[str, Sounding]]


def soundings(site: Site, conditions: Conditions, samples: int) -> Soundings:
    """`samples` pairs of frequency and slowness for each layer, shared among the media there."""

    def sound(job: tuple[str, int]) -> tuple[str, Sounding]:
        axis, index = job
        medium, count = site.media[axis][index], samples // len(site.media[axis])
        return axis, sounding(medium, medium.axis_index(axis), conditions, count)

    jobs = [(axis, index) for axis, media in site.media.items() for index in range(len(media))]
    return map_threads(sound, jobs)


def levels(sounded: Soundings, layers: Mapping[str, Layer]) -> tuple[float, float]:
    """The reflection in dB of steep rays and of grazing ones, as the mean energy over all faces."""
    energy = np.mean(map_threads(lambda each: each[1].energy(layers[each[0]]), sounded), axis=0)
    steep, grazing = decibels(energy).tolist()
    return steep, grazing
