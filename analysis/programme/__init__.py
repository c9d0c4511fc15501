"""A programme of tests that runs itself, in the terminal or in the window.

`schedule.py` turns a list of tests into runs. `runner.py` goes through them and assesses each. `playing.py` is the
one sequence that moves the paddle for a run. `session.py` has what surrounds a programme, such as the question to the
operator.
"""
