"""Stacks that the tests of guided waves share."""

from mpmlopt.media.constructors import from_speeds
from mpmlopt.media.stack import Stack

ROCK = from_speeds(2000, 1100, 2200).plane()
SOFT = from_speeds(2000, 300, 2200).plane()
SEDIMENT = from_speeds(1600, 350, 2000).plane()
BEDROCK = from_speeds(5800, 3350, 2700).plane()
WATER = from_speeds(1500, 0, 1000).plane()

PLATE = Stack([SOFT], [32], "free", "free", "plate")
BASIN = Stack([SEDIMENT, BEDROCK], [400, 2600], "free", "open", "basin")
