"""Makes a touchscreen, starts a program on it, and times each frame from the write to the program's output.

Usage: latency.py slots|single WARM_UP SAMPLES [COMMAND]
In COMMAND, {} is the touchscreen's node. Without one, the touchscreen itself is read.
Prints JSON: the latencies in milliseconds, and the program's memory.
"""
import json
import os
import select
import struct
import subprocess
import sys
import time

import evdev
from evdev import ecodes as e

EVENT = struct.Struct("llHHi")
FRAME_GAP_S = 0.008

kind, warm_up, samples, *command = sys.argv[1:]
has_slots = kind == "slots"
tops = {e.ABS_X: 4095, e.ABS_Y: 4095}
if has_slots:
    tops |= {e.ABS_MT_SLOT: 9, e.ABS_MT_POSITION_X: 4095, e.ABS_MT_POSITION_Y: 4095, e.ABS_MT_TRACKING_ID: 65535}
else:
    tops[e.ABS_PRESSURE] = 255
screen = evdev.UInput(
    {e.EV_KEY: [e.BTN_TOUCH], e.EV_ABS: [(code, evdev.AbsInfo(0, 0, top, 0, 0, 0)) for code, top in tops.items()]},
    name="Bench",
    input_props=[e.INPUT_PROP_DIRECT] if has_slots else [],
)

output_path = screen.device.path
if command:
    before = set(evdev.list_devices())
    program = subprocess.Popen("exec " + command[0].format(output_path), shell=True, stdout=subprocess.DEVNULL)
    while not (made := set(evdev.list_devices()) - before):
        if program.poll() is not None:
            sys.exit(f"{command[0]} ended")
        time.sleep(0.1)
    output_path = made.pop()
    time.sleep(2)
output = os.open(output_path, os.O_RDONLY)


def frame(number):
    """A finger that goes to and fro, far enough each time to get through any filter."""
    place = 200 + 15 * abs(number % 400 - 200)
    events = [(e.EV_KEY, e.BTN_TOUCH, 1), (e.EV_ABS, e.ABS_X, place), (e.EV_ABS, e.ABS_Y, place)]
    if has_slots:
        events[:0] = [(e.EV_ABS, e.ABS_MT_TRACKING_ID, 1), (e.EV_ABS, e.ABS_MT_POSITION_X, place), (e.EV_ABS, e.ABS_MT_POSITION_Y, place)]
    else:
        events.append((e.EV_ABS, e.ABS_PRESSURE, 100 + number % 2))
    return b"".join(EVENT.pack(0, 0, *event) for event in [*events, (e.EV_SYN, e.SYN_REPORT, 0)])


latencies = []
for number in range(int(warm_up) + int(samples)):
    data = frame(number)
    time.sleep(FRAME_GAP_S if number >= int(warm_up) else 0)
    while select.select([output], [], [], 0)[0]:
        os.read(output, 4096)
    start = time.monotonic()
    os.write(screen.fd, data)
    # A median holds the finger still for a frame or two where it turns.
    if select.select([output], [], [], 0.03)[0] and number >= int(warm_up):
        latencies.append(1000 * (time.monotonic() - start))

memory = {}
if command:
    with open(f"/proc/{program.pid}/status") as status:
        memory = {line.split(":")[0]: int(line.split()[1]) / 1024 for line in status if line.startswith("VmRSS")}
    program.kill()
    program.wait()
print(json.dumps({"latencies": latencies, **memory}))
