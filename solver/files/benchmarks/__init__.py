"""The instances and the file format of the routing literature.

`solomon.py` finds Solomon's instances by name, and makes stand-ins for them when they cannot be
had. Their files are tables, which the reader of sheets parses. `vrplib.py` builds a problem from a
VRPLIB or TSPLIB file, after `vrplib_text.py` has split it into keys and sections. `optima.py` has
the best known plans for the paper's instances.
"""
