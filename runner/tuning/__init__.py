"""Tunes an algorithm's parameters: candidate settings race, and the winner is then tested.

`tuning_run.py` runs the whole, and is the place to start. It gives the scheduler the runs that
`schedule.py` asks for. That schedule has `race.py` decide which candidate has earned more runs,
and `proposals.py` suggest new ones, with the help of the model of cost in `surface.py`.
"""
