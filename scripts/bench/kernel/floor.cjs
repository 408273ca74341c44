// The least that Node can do for one finger: two USB transfers and one write, with no check of any kind.
// It is the floor of the benchmark, and no driver. Usage: node floor.cjs KOFFI ft5406|gt911 BUS LINE
const { openSync, readFileSync, realpathSync } = require('node:fs');

const [koffiFolder, chip, bus, offset] = process.argv.slice(2);
const koffi = require(koffiFolder);
const libc = koffi.load(null);
const ioctl = libc.func('ioctl', 'int', ['int', 'unsigned long', 'void *']);
const ioctlValue = libc.func('ioctl', 'int', ['int', 'unsigned long', 'unsigned long']);
const read = libc.func('read', 'long', ['int', 'void *', 'size_t']);
const write = libc.func('write', 'long', ['int', 'void *', 'size_t']);
const allocate = (length) => Buffer.from(new ArrayBuffer(length));

function openAdapter() {
  const device = realpathSync(`/sys/bus/i2c/devices/i2c-${bus}`).replace(/\/[^/]+\/[^/]+$/, '');
  const number = (name) => readFileSync(`${device}/${name}`, 'utf8').trim().padStart(3, '0');
  return openSync(`/dev/bus/usb/${number('busnum')}/${number('devnum')}`, 'r+');
}

function requestLine() {
  const request = allocate(592);
  request.writeUInt32LE(Number(offset), 0);
  request.writeUInt32LE(0x24, 288); // an input, with falling edges
  request.writeUInt32LE(1, 560);
  ioctl(openSync('/dev/gpiochip0', 'r+'), 0xc250b407, request);
  return request.readInt32LE(588);
}

function createDevice() {
  const fd = openSync('/dev/uinput', 'r+');
  for (const type of [1, 3]) ioctlValue(fd, 0x40045564, type);
  ioctlValue(fd, 0x40045565, 0x14a);
  for (const axis of [0, 1]) ioctl(fd, 0x401c5504, Int32Array.of(axis, 0, 0, 799, 0, 0, 0));
  const setup = allocate(92);
  setup.write('floor', 8);
  ioctl(fd, 0x405c5503, setup);
  ioctlValue(fd, 0x5501, 0);
  return fd;
}

const isGoodix = chip === 'gt911';
const [usb, line, uinput] = [openAdapter(), requestLine(), createDevice()];

/** A control transfer that is ready to go, and that holds on to its data. */
function message(requestType, request, data) {
  const transfer = allocate(24);
  const fields = [requestType | (request << 8), requestType >> 7, isGoodix ? 0x5d : 0x38, data.length, 1000];
  new Uint16Array(transfer.buffer).set(fields);
  transfer.writeBigUInt64LE(koffi.address(data), 16);
  return Object.assign(transfer, { data });
}

const bytes = (...values) => Object.assign(allocate(values.length), values);
const frame = allocate(isGoodix ? 8 : 5);
const command = message(0x41, 5, isGoodix ? bytes(0x81, 0x4e) : bytes(0x02));
const reply = message(0xc1, 6, frame);
const acknowledgement = message(0x41, 7, bytes(0x81, 0x4e, 0));
const edges = allocate(768);
// BTN_TOUCH, ABS_X, ABS_Y and SYN_REPORT, of six words each.
const events = Object.assign(new Int32Array(allocate(96).buffer), { 4: 0x14a0001, 10: 3, 16: 0x10003 });

// The watch ends if it is collected.
globalThis.watch = koffi.node.poll(line, { readable: true }, () => {
  read(line, edges, 768);
  ioctl(usb, 0xc0185500, command);
  ioctl(usb, 0xc0185500, reply);
  events[5] = frame[0] & 15 ? 1 : 0;
  events[11] = isGoodix ? frame[2] | (frame[3] << 8) : ((frame[1] & 15) << 8) | frame[2];
  events[17] = isGoodix ? frame[4] | (frame[5] << 8) : ((frame[3] & 15) << 8) | frame[4];
  write(uinput, events, 96);
  if (isGoodix) ioctl(usb, 0xc0185500, acknowledgement);
});
console.log('ready to read');
