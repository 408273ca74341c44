"""Prints the milliseconds until a command tells systemd that it is ready, or else until it ends.

Usage: stopwatch.py ready|exit COMMAND...
"""
import os
import socket
import subprocess
import sys
import time

goal, *command = sys.argv[1:]
listener = socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM)
listener.bind("\0stopwatch")
listener.settimeout(60)

start = time.monotonic()
child = subprocess.Popen(command, env={**os.environ, "NOTIFY_SOCKET": "@stopwatch"})
if goal == "ready":
    while b"READY=1" not in (message := listener.recv(4096)):
        pass
    elapsed = time.monotonic() - start
    child.kill()
    child.wait()
    # The daemon is also ready when it has only begun to wait for its adapter.
    if b"running" not in message.lower():
        sys.exit(f"ready, but not running: {message}")
else:
    child.wait()
    elapsed = time.monotonic() - start
print(1000 * elapsed)
