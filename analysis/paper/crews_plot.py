"""What a second and a third skill save, instance by instance."""

import re

from analysis.paper.likeness import by_trial
from analysis.plots.drawing import Plot, as_svg, new_figure, our_style
from analysis.statistics.design import Design
from solver.output.route_map import COLOURS

_CREWS = {
    "one_skill": "One skill\neach",
    "two_skills": "Up to\ntwo",
    "three_skills": "Up to\nthree",
    "all_skills": "All three,\nfor everyone",
}
_FAMILIES = ("C1", "R1", "RC1", "C2", "R2", "RC2")


def crews_plot(design: Design, stem: str) -> list[Plot]:
    if set(design.labels) != set(_CREWS) or design.sample.runs["cost"].hasnans:
        return []
    means = by_trial(design, "cost").groupby("instance").mean()[list(_CREWS)]
    percents = 100 * means.div(means["one_skill"], axis="index") - 100
    families = percents.groupby(lambda name: _family(str(name))).mean()
    with our_style():
        figure = new_figure()
        axes = figure.subplots()
        axes.axhline(0, color="#999999", linewidth=0.8)
        for colour, family in zip(COLOURS, (*_FAMILIES, "others"), strict=True):
            if family in families.index:
                style = "o--" if family.endswith("2") else "o-"
                axes.plot(families.loc[family].to_numpy(), style, color=colour, label=family, ms=4)
        axes.plot(percents.mean().to_numpy(), color="black", linewidth=3, label="All")
        axes.set_xticks(range(len(_CREWS)), list(_CREWS.values()))
        axes.set_ylabel("Total cost against a single-skilled crew (%)")
        axes.legend(ncols=2)
        caption = (
            "The cost of each kind of crew, by family of instances. Dashed ones have long days."
        )
        return [Plot(f"{stem}_crews", caption, as_svg(figure))]


def _family(instance: str) -> str:
    found = re.match(r"R?C[12]|R[12]", instance)
    return found[0] if found else "others"
