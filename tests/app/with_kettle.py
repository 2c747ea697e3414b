"""`fitkit`, with one more model in its registry. The process that fits imports this file too, and so has the model."""

import logging
import sys
import threading
import types

import numpy as np

from fitkit.cli import main
from fitkit.models import POSITIVE, Model, Number, Output, Simulator, Solution, registry
from fitkit.models.contract.inputs import Choice


class Kettle(Model):
    name = "kettle"
    about = "Water that a heater warms with no loss"
    inputs = {  # noqa: RUF012
        "power": Number("W", "power of the heater", POSITIVE),
        "water": Number("kg", "mass of the water", POSITIVE, guess=1),
        "initial": Number("K", "temperature at the start", POSITIVE),
        "watched": Choice((False, True), "a watched kettle never boils", False),
    }
    outputs = {"temperature": Output("K", "temperature of the water")}  # noqa: RUF012

    def prepare(self, conditions, reference, fine):
        if conditions.inputs["watched"]:
            logging.getLogger("fitkit").info("Compiling the kettle.")
            threading.Event().wait()
        return Warming(conditions)


class Warming(Simulator):
    def __init__(self, conditions):
        self.inputs, self.times = conditions.inputs, conditions.axis - conditions.start

    def run(self, sets):
        power, water, initial = (self.inputs[name].numbers(sets)[:, None] for name in ("power", "water", "initial"))
        return Solution(np.array(initial + power / (4186 * water) * self.times)[:, None])


module = sys.modules["fitkit.models.kettle"] = types.ModuleType("kettle")
module.MODEL = Kettle()
registry._HOMES["kettle"] = "kettle"
registry.NAMES += ("kettle",)

if __name__ == "__main__":
    main()
