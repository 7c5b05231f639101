"""Decides which plots go under a table, and has them drawn."""

from collections.abc import Callable

from analysis.plots.costs import differences_plot, heat_map_plot, spread_plot
from analysis.plots.drawing import Drawing, finished_plot, plot_style
from analysis.plots.maps import route_maps
from analysis.plots.progress import convergence_plot, targets_plot
from analysis.plots.rankings import critical_difference_plot, profile_plot
from analysis.runs.results import Results
from analysis.statistics.comparisons import Comparison
from analysis.statistics.design import Design
from analysis.tables.table import Plot, Section


def section_plots(section: Section, results: Results, use_local_solomon: bool) -> list[Plot]:
    """Return the charts and the route maps for one table of the report.

    With `use_local_solomon`, a map may use Solomon's files on this machine even though the study's
    folder holds no instances.
    """
    design = section.design
    has_costs = design is not None and design.run_set.runs["cost"].notna().any()
    charts = _charts(section, design, results) if design and has_costs else []
    return [*charts, *route_maps(section, results, use_local_solomon)]


def ranking_plots(comparison: Comparison, stem: str) -> list[Plot]:
    """Return the performance profiles and the critical-difference diagram, where they apply."""
    with plot_style():
        drawings = {
            "profiles": profile_plot(comparison.design, comparison.order),
            "critical_difference": critical_difference_plot(comparison.design),
        }
        return [finished_plot(f"{stem}_{kind}", *each) for kind, each in drawings.items() if each]


def _charts(section: Section, design: Design, results: Results) -> list[Plot]:
    """Draw the charts that the section asks for, leaving out any that would show nothing."""
    comparison = section.comparison
    order = comparison.order if comparison else [0]
    margin = design.run_set.cost.margin(results.margin)
    primary = comparison.criteria[0] if comparison else design.criteria(results.margin)[0]
    plotters: dict[str, Callable[[], Drawing]] = {
        "differences": lambda: differences_plot(comparison) if comparison else None,
        "heat_map": lambda: heat_map_plot(comparison) if comparison else None,
        "spread": lambda: spread_plot(design, order, primary),
        "convergence": lambda: convergence_plot(design, order, results.stored, margin),
        "targets": lambda: targets_plot(design, order, margin) if design.has_gaps else None,
    }
    if not design.run_set.has_targets:
        plotters |= dict.fromkeys(("convergence", "targets"), lambda: None)
    with plot_style():
        return [
            finished_plot(f"{section.table.stem}_{kind}", *drawing)
            for kind in (plotters if section.plot_kinds is None else section.plot_kinds)
            if (drawing := plotters[kind]())
        ]
