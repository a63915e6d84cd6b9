"""Report on a simulated run without writing its bag."""

from apc_ros.recordings.bag_traces import read_traces
from apc_ros.reports.advice import assess
from apc_ros.reports.summary import describe_run
from apc_ros.reports.verdict import judge
from apc_ros.reports.verdict_figure import plot_verdict
from apc_ros.simulation.sampled import ApcLaw, simulate
from apc_ros.simulation.scenario import load_scenario
from apc_ros.simulation.telemetry import Telemetry


class Recorded(list):
    """A run's messages, as a bag gives them. `meddle(world, group)` is called at each sample."""

    def __init__(self, name, meddle=None, **overrides):
        scenario = load_scenario(name, overrides)
        law = ApcLaw(scenario)
        telemetry = Telemetry(scenario, law, lambda *message: self.append(message))

        def watch(world):
            telemetry(world)
            if meddle:
                meddle(world, law.group)

        self.trace = simulate(scenario, law, watch=watch)

    def messages(self, kinds):
        return (each for each in self if {each[1], each[0].rpartition("/")[2]} & {*kinds})

    def assess(self):
        (log,) = read_traces(self)
        return assess(log)


def summarise_log(log, result):
    """The lines that `apc report` prints."""
    return [judge(log, result).text, "", *describe_run(log, result)]


def draw_log(path, log):
    result = assess(log)
    plot_verdict(path, log, result, judge(log, result))
