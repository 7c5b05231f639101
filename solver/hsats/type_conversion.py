"""Section 3.4: changing technicians' types (2RE), and the skill check."""

from solver.hsats.search import Search
from solver.kernels.edits import close_gaps, unroute
from solver.kernels.instance import Instance, all_skills, covers, level
from solver.kernels.jit import Array, inline, kernel, step
from solver.kernels.rng import below, uniform
from solver.kernels.routes import Routes, close_empty_routes, num_slots


@inline
def random_type(instance: Instance, rng: Array) -> int:
    """One of the 2^k − 1 types; with no skills, the empty one."""
    return 1 + below(rng, all_skills(instance)) if instance.num_skills else 0


@inline
def _random_type_of_level(instance: Instance, rng: Array, wanted: int) -> int:
    chosen = 0
    while level(chosen) < wanted:
        chosen |= 1 << below(rng, instance.num_skills)
    return chosen


@inline
def convert_type(instance: Instance, rng: Array, old: int, ph: float, pl: float) -> int:
    """Section 3.4.1, steps 1 to 3, for one route."""
    new = old
    while new == old:
        new = random_type(instance, rng)
    threshold = ph if level(new) > level(old) else pl
    return new if threshold < uniform(rng) else _random_type_of_level(instance, rng, level(old))


@step
def two_random_exchange(instance: Instance, search: Search) -> None:
    """2RE, over the candidate's routes that are not type-tabu."""
    settings, this_round = search.settings, search.state[0].rounds
    for slot in range(num_slots(search.candidate)):
        head = search.candidate.heads[slot]
        is_free = head.size > 0 and search.type_tabu[slot] <= this_round
        if is_free and (settings.converted == 1 or uniform(search.rng) < settings.converted):
            new = convert_type(instance, search.rng, head.type, settings.ph, settings.pl)
            if new != head.type:
                head.type = new
                search.type_tabu[slot] = this_round + settings.type_hold + 1


@kernel
def check_skills(instance: Instance, routes: Routes) -> None:
    """Section 3.4.2: tasks whose skills their route lacks go to U."""
    for slot in range(num_slots(routes)):
        head = routes.heads[slot]
        if not covers(head.type, head.needs):
            for position in range(1, head.size + 1):
                if not covers(head.type, instance.sites[routes.stops[slot, position].task].skills):
                    unroute(routes, slot, position)
            close_gaps(instance, routes, slot)


@inline
def trim(routes: Routes) -> None:
    """Section 3.4.2: routes drop the skills that they do not use, and empty routes go."""
    for slot in range(num_slots(routes)):
        routes.heads[slot].type = routes.heads[slot].needs
    close_empty_routes(routes)
