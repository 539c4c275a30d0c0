"""Where work runs, for how long, and how a user's code gets there.

Work is cut into *tasks*, which are functions of no arguments. A task, with any code of a user's that it
calls, runs in this process or in one of three other places.

- A pool of local processes, one for each core, runs the tasks of most commands (`workers.py`).
- A new Python process, which has its own hash seed and no state from earlier runs, shows whether a policy is
  deterministic (`new_processes.py`).
- A Dask cluster runs the tasks of a sweep with `--scheduler` (`cluster.py`). Each Dask worker hands them on
  to a new Python process of its own (`cluster_worker.py`).

All three send tasks and results as bytes (`tasks.py`). A user's function that was given as an object is
pickled with its code (`serialization.py`). One that was given by name, as `file.py:name`, is loaded again in
the other process (`loading.py`). `user_code.py` tells which modules are a user's, and `children.py` makes
sure that no child process outlasts a command.

`budget.py` limits the work of our own searches, and `watchdog.py` the time of a user's code. `solver.py`
calls z3 within a budget, and `compiling.py` calls Numba. `progress.py` reports how far work has got, and
`arguments.py` checks the arguments of public functions.
"""
