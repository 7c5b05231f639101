"""Draws a study's plots as SVG and PDF. The same runs always give the same bytes.

Read `selection.py` first: it decides which plots a table gets. `costs.py` draws the runs' final
costs, or whatever else is compared, and `progress.py` how the runs got there. `maps.py` draws
routing plans. `rankings.py` draws how settings compare over many instances. `drawing.py` holds the
style that all share, `font.py` their font, and `ticks.py` labels logarithmic axes.
"""
