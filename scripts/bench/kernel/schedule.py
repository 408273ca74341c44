"""Runs a command as systemd would schedule it, given the lines of a unit, and passes it a socket.

Usage: schedule.py [KEY=VALUE...] -- COMMAND...
"""
import os
import socket
import sys

end = sys.argv.index("--")
unit = dict(line.split("=") for line in sys.argv[1:end])
os.nice(int(unit.get("Nice", 0)))
if "CPUSchedulingPolicy" in unit:
    policy = {"fifo": os.SCHED_FIFO, "rr": os.SCHED_RR}[unit["CPUSchedulingPolicy"]]
    flags = os.SCHED_RESET_ON_FORK if unit.get("CPUSchedulingResetOnFork") == "yes" else 0
    os.sched_setscheduler(0, policy | flags, os.sched_param(int(unit["CPUSchedulingPriority"])))
control = socket.socket(socket.AF_UNIX)
control.bind(f"/tmp/control-{os.getpid()}")
control.listen()
os.set_inheritable(os.dup2(control.fileno(), 3), True)
os.environ.update(LISTEN_PID=str(os.getpid()), LISTEN_FDS="1")
os.execvp(sys.argv[end + 1], sys.argv[end + 1 :])
