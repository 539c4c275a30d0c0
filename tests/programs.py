"""A program that misbehaves as its first argument says. It notes its process ids in the file `pids`."""

import itertools
import json
import os
import random
import signal
import subprocess
import sys
import time

MODE, RUNS = sys.argv[1], itertools.count()


def note(pid):
    with open("pids", "a") as file:  # noqa: PTH123  # pathlib would double the time to start.
        print(pid, file=file)


def say(message):
    print(json.dumps(message), flush=True)


def misbehave(pairs):
    print("last words", file=sys.stderr, flush=True)
    if MODE == "crashes":
        raise RuntimeError("boom")
    if MODE == "is killed":
        os.kill(os.getpid(), signal.SIGKILL)
    if MODE in ("hangs", "leaves a child"):
        signal.signal(signal.SIGTERM, signal.SIG_IGN)
        note(subprocess.Popen(["sleep", "600"], process_group=0).pid)
    if MODE == "hangs":
        time.sleep(600)
    if MODE == "leaves a child":
        sys.exit(3)
    if MODE == "gives up" or (MODE == "leaks" and next(RUNS) == 3):
        sys.exit(MODE == "leaks" and "out of memory")
    if MODE == "closes":
        os.close(1)
        time.sleep(600)
    if MODE == "repeats":
        say({"interviews": pairs[:1]})
        input()
    if MODE == "chatters":
        print("x" * 300_000, file=sys.stderr, flush=True)
    lines = {
        "strays": "thinking \x1b[31m\n",
        "flat": '{"interviews": ["a", "x"]}\n',
        "twice": '{"matching": {}}\n' * 2,
    }
    print(lines.get(MODE, ""), end="", flush=True)
    while MODE.startswith("floods"):
        print("y" * 1000, end="", file=sys.stderr if MODE.endswith("errors") else sys.stdout)
    while MODE == "idles":
        say({"interviews": []})
        input()


def deferred_acceptance(market, ranks):
    held, free = {school: [] for school in market["schools"]}, list(market["students"])
    left = {student: list(ranks["students"].get(student, [None])) for student in free}
    for student in free:
        if (school := left[student].pop(0)) is not None:
            ranking = ranks["schools"][school]
            wanted = [s for s in ranking[: ranking.index(None)] if s in (student, *held[school])]
            kept = wanted[: market["schools"][school]["capacity"]]
            free += [s for s in (student, *held[school]) if s not in kept]
            held[school] = kept
    return {student: school for school in held for student in held[school]}


if __name__ == "__main__":
    note(os.getpid())
    if MODE == "cannot start":
        sys.exit("no such module")
    for line in sys.stdin:
        market = json.loads(line)["market"]
        pairs = [[student, school] for student in market["students"] for school in market["schools"]]
        if len(pairs) > 1:
            misbehave(pairs)
        say({"interviews": pairs})
        matching = deferred_acceptance(market, json.loads(input()))
        say({"matching": {} if MODE == "gambles" and random.random() < 0.5 else matching})
        if MODE == "quits":
            break
