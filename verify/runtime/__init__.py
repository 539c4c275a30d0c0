"""Where work runs, for how long, and how a user's code gets there.

Work is cut into *tasks*, which are functions of no arguments. `workers.py` chooses where they run. A task
with no code of a user's may run in this process. Any other runs in a *worker* (`worker.py`), a process that a
*supervisor* can kill and replace (`supervisor.py`). A worker says on its *board* which code it is running. On
a Dask cluster, each Dask worker only carries tasks to such a supervisor (`cluster.py`, `cluster_worker.py`).

Tasks and results are sent as bytes (`tasks.py`). A user's function that was given as an object is
pickled with its code (`serialization.py`). One that was given by name, as `file.py:name`, is loaded again in
the other process (`loading.py`). `user_code.py` tells which modules are a user's, and `children.py` makes
sure that no child process outlasts a command.

`budget.py` limits the work of our own searches, and `watchdog.py` the time of a user's code. `solver.py`
calls z3 within a budget, and `compiling.py` calls Numba. `progress.py` reports how far work has got, and
`arguments.py` checks the arguments of public functions.
"""
