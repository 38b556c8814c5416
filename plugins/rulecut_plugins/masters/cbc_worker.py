"""The process in which CBC runs: it reads pickled programs and writes pickled answers."""

import math
import os
import pickle
import queue
import sys
import threading
from typing import Any


def _solve(mip: Any, columns: list, rows: list, time_limit: float) -> tuple[str, Any, float]:
    model = mip.Model(solver_name="CBC")
    model.verbose, model.max_mip_gap, model.max_mip_gap_abs = 0, 0.0, 1e-9
    model.preprocess = 0
    x = [
        model.add_var(lb=lower, ub=upper, obj=cost, var_type="I" if integer else "C")
        for cost, lower, upper, integer in columns
    ]
    for places, coefficients, limit in rows:
        if places:
            model.add_constr(mip.LinExpr([x[i] for i in places], coefficients, -limit, "<"))
        elif limit < 0:
            return "infeasible", None, math.inf
    status = model.optimize(max_seconds=min(time_limit, 1e9)).name
    if status in ("INFEASIBLE", "INT_INFEASIBLE"):
        return "infeasible", None, math.inf
    if status == "OPTIMAL":
        return "optimal", [variable.x for variable in x], model.objective_value
    if status == "FEASIBLE" and model.num_int:
        return "time_limit", [variable.x for variable in x], model.objective_bound
    return (status if time_limit == math.inf else "time_limit"), None, -math.inf


def main() -> None:
    """Serve until the input closes, which also ends a solve in progress."""
    answers = os.fdopen(os.dup(1), "wb")
    os.dup2(os.open(os.devnull, os.O_WRONLY), 1)
    sys.path[:] = pickle.load(sys.stdin.buffer)
    import mip

    requests: queue.SimpleQueue[tuple] = queue.SimpleQueue()

    def listen() -> None:
        try:
            while True:
                requests.put(pickle.load(sys.stdin.buffer))
        finally:
            os._exit(0)

    mip.Model(solver_name="CBC")  # loads the library
    threading.Thread(target=listen, daemon=True).start()
    answer: Any = "ready"
    while True:
        pickle.dump(answer, answers)
        answers.flush()
        answer = _solve(mip, *requests.get())


if __name__ == "__main__":
    main()
