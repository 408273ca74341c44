// Plays recordings of HID devices into /dev/uhid, and writes down what the kernel's touchscreen makes of them.
// usage: node uhid-player.cjs RECORDINGS.json OUTPUT.gz
const fs = require('node:fs');
const { execFileSync } = require('node:child_process');
const { gzipSync } = require('node:zlib');

const Type = { getReport: 9, create: 11, input: 12, setReport: 13 };
const EIO = 5;
const EVENT_LENGTH = 4380;
const INPUT_EVENT_LENGTH = 24;
const DEVICES = '/sys/bus/hid/devices';
/** hid-multitouch's bits. */
const [CONFIDENCE, STICKY_FINGERS] = [1 << 7, 1 << 16];
const incoming = Buffer.alloc(1 << 16);

function readSome(fd) {
  try {
    return incoming.subarray(0, fs.readSync(fd, incoming));
  } catch (error) {
    if (error.code === 'EAGAIN') return incoming.subarray(0, 0);
    throw error;
  }
}

function send(uhid, type, length, fill) {
  const event = Buffer.alloc(length);
  event.writeUInt32LE(type);
  fill(event);
  fs.writeSync(uhid, event);
}

/** Waits until a driver has the device. Like the simulated chip, it has ten contacts if it is asked. */
function create(uhid, { descriptor, id, maximum }) {
  send(uhid, Type.create, EVENT_LENGTH, (event) => {
    event.write('recording', 4);
    event.writeUInt16LE(descriptor.length / 2, 260);
    event.writeUInt16LE(id[0], 262);
    event.writeUInt32LE(id[1], 264);
    event.writeUInt32LE(id[2], 268);
    event.write(descriptor, 280, 'hex');
  });
  let quietTurns = 0;
  for (const endMs = Date.now() + 10_000; Date.now() < endMs; ) {
    const request = readSome(uhid);
    const type = request.length > 0 && request.readUInt32LE();
    if (type === Type.getReport || type === Type.setReport) {
      const answer = type === Type.getReport && request[8] === maximum?.id ? maximum.reply : '';
      // A reply's type follows its request's.
      send(uhid, type + 1, EVENT_LENGTH, (event) => {
        request.copy(event, 4, 4, 8);
        if (type === Type.getReport) event.writeUInt16LE(answer.length / 2 || EIO, answer ? 10 : 8);
        event.write(answer, 12, 'hex');
      });
    }
    const [name] = fs.readdirSync(DEVICES);
    if (type) quietTurns = 0;
    if (type || !name) continue;
    // The kernel links a driver before it probes, and the raw device comes after the input devices.
    if (fs.existsSync(`${DEVICES}/${name}/hidraw`)) {
      const isMultitouch = fs.realpathSync(`${DEVICES}/${name}/driver`).endsWith('multitouch');
      if (!isMultitouch) break;
      // It sets the device's modes after it has made this file, and drops reports until it is done.
      if (fs.existsSync(`${DEVICES}/${name}/quirks`) && ++quietTurns > 10) return `${DEVICES}/${name}`;
    }
    Atomics.wait(new Int32Array(new SharedArrayBuffer(4)), 0, 0, 5);
  }
  return undefined;
}

function play(uhid, recording) {
  const folder = create(uhid, recording);
  if (!folder) return {};
  const quirks = Number(fs.readFileSync(`${folder}/quirks`));
  // The kernel lifts all fingers after 100 ms without a report, and the emulator may stall for longer.
  if (quirks & STICKY_FINGERS)
    fs.writeFileSync(`${folder}/quirks`, String((quirks & ~STICKY_FINGERS) | CONFIDENCE));
  const hasSlots = (input) =>
    BigInt(`0x${fs.readFileSync(`${input}/capabilities/abs`, 'utf8').trim()}`) & (1n << 47n);
  const input = fs
    .readdirSync(`${folder}/input`)
    .map((name) => `${folder}/input/${name}`)
    .find(hasSlots);
  if (!input) return { quirks };
  const path = `/dev/input/${fs.readdirSync(input).find((name) => name.startsWith('event'))}`;
  const evdev = fs.openSync(path, fs.constants.O_NONBLOCK);
  const events = [];
  for (const report of recording.reports) {
    send(uhid, Type.input, 6 + report.length / 2, (event) => {
      event.writeUInt16LE(report.length / 2, 4);
      event.write(report, 6, 'hex');
    });
    const bytes = readSome(evdev);
    for (let at = 16; at < bytes.length; at += INPUT_EVENT_LENGTH)
      events.push(bytes.readUInt16LE(at), bytes.readUInt16LE(at + 2), bytes.readInt32LE(at + 4));
  }
  const description = execFileSync('evemu-describe', [path], { encoding: 'utf8' });
  fs.closeSync(evdev);
  return { quirks, description, events: Buffer.from(Int32Array.from(events).buffer).toString('base64') };
}

const results = JSON.parse(fs.readFileSync(process.argv[2], 'utf8')).map((recording) => {
  const uhid = fs.openSync('/dev/uhid', fs.constants.O_RDWR | fs.constants.O_NONBLOCK);
  const result = play(uhid, recording);
  fs.closeSync(uhid);
  console.log(recording.name);
  return result;
});
fs.writeFileSync(process.argv[3], gzipSync(JSON.stringify(results), { level: 1 }));
