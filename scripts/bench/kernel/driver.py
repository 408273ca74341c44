"""A plain userspace driver, as people write them, for the benchmark to run beside touchlay.

Usage: driver.py ft5406|gt911 BUS LINE
"""
import fcntl
import os
import sys

import gpiod
import smbus
from evdev import AbsInfo, UInput
from evdev import ecodes as e

I2C_SLAVE = 0x0703
SLOTS = 5


def ft5406(number):
    bus = smbus.SMBus(number)

    def read():
        frame = bus.read_i2c_block_data(0x38, 0x02, 1 + 6 * SLOTS)
        records = (frame[at : at + 4] for at in range(1, len(frame), 6))
        return {
            r[2] >> 4: ((r[0] & 15) << 8 | r[1], (r[2] & 15) << 8 | r[3]) for r in records if r[0] >> 6 in (0, 2)
        }

    return read, lambda: None


def gt911(number):
    # smbus has no 16-bit register addresses, so reads go through the device file.
    bus = smbus.SMBus(number)
    fd = os.open(f"/dev/i2c-{number}", os.O_RDWR)
    fcntl.ioctl(fd, I2C_SLAVE, 0x5D)

    def registers(low, length):
        bus.write_byte_data(0x5D, 0x81, low)
        return os.read(fd, length)

    def read():
        status = registers(0x4E, 1)[0]
        if not status & 0x80:
            return None
        frame = registers(0x4F, 8 * (status & 15)) if status & 15 else b""
        records = (frame[at : at + 5] for at in range(0, len(frame), 8))
        return {r[0] & 15: (r[1] | r[2] << 8, r[3] | r[4] << 8) for r in records}

    return read, lambda: bus.write_i2c_block_data(0x5D, 0x81, [0x4E, 0])


def main(chip, number, offset):
    read, acknowledge = {"ft5406": ft5406, "gt911": gt911}[chip](int(number))
    line = gpiod.Chip("gpiochip0").get_line(int(offset))
    line.request(consumer="python", type=gpiod.LINE_REQ_EV_FALLING_EDGE)
    limits = {
        e.ABS_X: 799,
        e.ABS_Y: 479,
        e.ABS_MT_SLOT: SLOTS - 1,
        e.ABS_MT_TRACKING_ID: 65535,
        e.ABS_MT_POSITION_X: 799,
        e.ABS_MT_POSITION_Y: 479,
    }
    axes = [(code, AbsInfo(0, 0, limit, 0, 0, 0)) for code, limit in limits.items()]
    device = UInput({e.EV_KEY: [e.BTN_TOUCH], e.EV_ABS: axes}, name="python", input_props=[e.INPUT_PROP_DIRECT])
    print("ready", device.device.path, flush=True)

    down = {}
    while True:
        line.event_read()
        contacts = read()
        if contacts is None:
            continue
        for slot, (x, y) in contacts.items():
            device.write(e.EV_ABS, e.ABS_MT_SLOT, slot)
            if slot not in down:
                device.write(e.EV_ABS, e.ABS_MT_TRACKING_ID, slot)
            device.write(e.EV_ABS, e.ABS_MT_POSITION_X, x)
            device.write(e.EV_ABS, e.ABS_MT_POSITION_Y, y)
        for slot in down.keys() - contacts.keys():
            device.write(e.EV_ABS, e.ABS_MT_SLOT, slot)
            device.write(e.EV_ABS, e.ABS_MT_TRACKING_ID, -1)
        device.write(e.EV_KEY, e.BTN_TOUCH, int(bool(contacts)))
        if contacts:
            x, y = next(iter(contacts.values()))
            device.write(e.EV_ABS, e.ABS_X, x)
            device.write(e.EV_ABS, e.ABS_Y, y)
        device.syn()
        acknowledge()
        down = contacts


main(*sys.argv[1:])
