"""Plays a recording to several ts_uinput at once, and stamps their frames with the recording's time.

Usage: lockstep.py RECORDING.json CONFIGURATION...
Each frame is written only when every program has gone back to sleep. tslib's filters count samples, so the
result is what they would give at the real pace on a machine of endless speed.
Prints JSON: for each configuration, its frames as [time, [[type, code, value]...]].
"""
import json
import os
import struct
import subprocess
import sys
import time

import evdev
from evdev import ecodes as e

EVENT = struct.Struct("llHHi")

with open(sys.argv[1]) as file:
    recording = json.load(file)
axes = [(axis["code"], evdev.AbsInfo(0, axis["min"], axis["max"], 0, 0, 0)) for axis in recording["device"]["axes"]]
screen = evdev.UInput({e.EV_KEY: [e.BTN_TOUCH], e.EV_ABS: axes}, name="Bench", input_props=[e.INPUT_PROP_DIRECT])


def start(configuration):
    with open("/ts.conf", "w") as file:
        file.write(configuration)
    before = set(evdev.list_devices())
    environment = {**os.environ, "TSLIB_TSDEVICE": screen.device.path, "TSLIB_CONFFILE": "/ts.conf"}
    program = subprocess.Popen("ts_uinput", env=environment, stdout=subprocess.DEVNULL)
    while not (made := set(evdev.list_devices()) - before):
        if program.poll() is not None:
            sys.exit(f"ts_uinput ended with {configuration}")
        time.sleep(0.05)
    return program, os.open(made.pop(), os.O_RDONLY | os.O_NONBLOCK), os.open(f"/proc/{program.pid}/stat", os.O_RDONLY)


programs = [start(configuration) for configuration in sys.argv[2:]]
time.sleep(3)
results = [[] for _ in programs]
for step in recording["steps"]:
    events = [(event["type"], event["code"], event["value"]) for event in step["events"]]
    os.write(screen.fd, b"".join(EVENT.pack(0, 0, *event) for event in [*events, (e.EV_SYN, e.SYN_REPORT, 0)]))
    for (program, output, stat), frames in zip(programs, results):
        while os.pread(stat, 100, 0).split()[2] not in b"SZ":
            os.sched_yield()
        try:
            data = os.read(output, 1 << 16)
        except BlockingIOError:
            continue
        frame = []
        for _, _, *event in EVENT.iter_unpack(data):
            if event[:2] == [e.EV_SYN, e.SYN_DROPPED]:
                sys.exit("events were dropped")
            if event[0] != e.EV_SYN:
                frame.append(event)
            elif frame:
                frames.append([step["timeMs"], frame])
                frame = []

for program, _, _ in programs:
    if program.poll() is not None:
        sys.exit("ts_uinput ended early")
    program.kill()
    program.wait()
print(json.dumps(results))
