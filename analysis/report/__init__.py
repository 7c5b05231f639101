"""States a study's answer, and writes its files and the text for the terminal.

Read `content.py` first: its `Report` holds all that is said about a study, including the cautions.
`answer.py` says which setting won and `grid_answer.py` which parameters matter, from the phrases in
`wording.py`. `output.py` turns a report into files, among them report.html from
`report.html.jinja`, into text, and into HTML for a notebook.
"""
