"""Shows a plan on the terminal, as data for other programs, and as a page.

Read `schedule.py` first: it works out each technician's day, and the phrases that the outputs
share. `plan_text.py` lays these out for the terminal. `formats.py` makes JSON, CSV, .sol and the
page, whose map comes from `route_map.py`. `saving.py` checks the user's paths and writes the files.
"""
