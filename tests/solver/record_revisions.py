"""Records the solver's code as a release of it, in solver/revisions.json: `make revisions`.

A part keeps its revision if its pinned results are unchanged, so that users keep its stored runs.
Otherwise the revision is raised, and the pins are renewed. If you know that a change alters plans
which the pins do not reach, name the part, as in `make revisions RAISE=lns`.
"""

import json
import sys

from solver.revisions import PARTS, REVISIONS_FILE, source_digest
from tests.solver.pinned_plans import ALL_PINS, PINS_FILE, PINS_OF_PART, make_pins, saved_pins


def next_revisions(revisions, old_pins, new_pins, raised=()):
    """Return the content of revisions.json for the code as it is, given the pins that it makes."""
    changed = {name for name in new_pins if new_pins[name] != old_pins.get(name)}
    changed |= {PINS_OF_PART[part][0] for part in raised}
    return {
        part: {
            # The hash of the code serves as a new revision, which no other clone can have used.
            "revision": source_digest(part) if changed & set(pins) else revisions[part]["revision"],
            "source": source_digest(part),
        }
        for part, pins in PINS_OF_PART.items()
    }


def main(raised):
    if unknown := set(raised) - set(PARTS):
        sys.exit(f"{min(unknown)} is not one of the parts: {', '.join(PARTS)}")
    old = json.loads(REVISIONS_FILE.read_bytes())
    pins = {name: make_pins(name) for name in ALL_PINS}
    new = next_revisions(old, saved_pins(), pins, raised)
    for path, content in ((REVISIONS_FILE, new), (PINS_FILE, pins)):
        path.write_text(json.dumps(content, indent=1) + "\n", encoding="utf-8")
    for part in new:
        is_kept = new[part]["revision"] == old[part]["revision"]
        print(f"{part}: its stored runs {'still count' if is_kept else 'will be made anew'}.")


if __name__ == "__main__":
    main(sys.argv[1:])
