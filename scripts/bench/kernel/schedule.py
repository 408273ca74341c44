"""Runs a command as systemd would schedule it, given the lines of a unit.

Usage: schedule.py [KEY=VALUE...] -- COMMAND...
"""
import os
import sys

end = sys.argv.index("--")
unit = dict(line.split("=") for line in sys.argv[1:end])
os.nice(int(unit.get("Nice", 0)))
if "CPUSchedulingPolicy" in unit:
    policy = {"fifo": os.SCHED_FIFO, "rr": os.SCHED_RR}[unit["CPUSchedulingPolicy"]]
    flags = os.SCHED_RESET_ON_FORK if unit.get("CPUSchedulingResetOnFork") == "yes" else 0
    os.sched_setscheduler(0, policy | flags, os.sched_param(int(unit["CPUSchedulingPriority"])))
os.execvp(sys.argv[end + 1], sys.argv[end + 1 :])
