// The guide's recipes as they stand there, with stand-ins only for the player, the sensor and the log.
import { spawn, spawnSync } from 'node:child_process';
import { once } from 'node:events';
import { chmodSync, readFileSync } from 'node:fs';
import { createServer } from 'node:net';
import { join } from 'node:path';
import { expect, onTestFinished, test } from 'vitest';
import { executable, projectRoot, scratch } from '../support/cli.js';
import { eventually, served } from './served.js';

const page = readFileSync(join(projectRoot, 'docs/guide/scripts.md'), 'utf8');
const PATH = `${process.env.PATH}:/usr/sbin`;
const has = (program) => spawnSync('sh', ['-c', `command -v ${program}`], { env: { PATH } }).status === 0;

function recipe(heading, language = 'sh') {
  return new RegExp(`^## ${heading}.*?^\`\`\`${language}\n(.*?)^\`\`\``, 'ms').exec(page)[1];
}

function replaced(text, from, to) {
  expect(text).toContain(from);
  return text.replace(from, to);
}

function launch(program, args, env = {}) {
  const child = spawn(program, args, { env: { ...process.env, PATH, ...env }, detached: true });
  const job = { child, output: '', kill: () => spawnSync('sh', ['-c', `kill -KILL -${child.pid}`]) };
  for (const stream of [child.stdout, child.stderr]) stream.on('data', (text) => (job.output += text));
  onTestFinished(() => void job.kill());
  return job;
}

function shell(path, script) {
  const programs = {
    touchlay: `shift; exec '${process.execPath}' '${executable}' ctl --socket '${path}' "$@"`,
    mpv: 'echo playing; exec cat',
    gpiomon: 'exec cat',
    logger: 'echo "$3"',
  };
  const folder = scratch(
    Object.fromEntries(Object.entries(programs).map(([name, text]) => [name, `#!/bin/sh\n${text}`])),
  );
  for (const name of Object.keys(programs)) chmodSync(join(folder, name), 0o755);
  return launch('sh', ['-c', script], { PATH: `${folder}:${PATH}` });
}

test('a video holds the display awake, until its player is killed', async () => {
  const { kiosk, path, status } = await served('idle=60');
  const player = shell(path, recipe('Keeping the display awake'));
  await eventually(() => expect(player.output).toBe('playing\n'));
  const levels = new Set(Array.from({ length: 600 }, () => kiosk.wait(1000).light.level));
  expect([[...levels], (await status()).holds]).toEqual([
    [200],
    [{ why: 'mpv film.mp4', secondsLeft: null }],
  ]);
  player.kill();
  await eventually(async () => expect((await status()).holds).toEqual([]));
  expect(kiosk.wait(61_000).isLit).toBe(false);
});

test('a motion sensor lights the display, and keeps it lit', async () => {
  const { kiosk, path } = await served('idle=10');
  const sensor = shell(path, recipe('Waking on motion'));
  expect(kiosk.wait(11_000).isLit).toBe(false);
  sensor.child.stdin.write('12.5\trising\t"GPIO23"\n');
  await eventually(() => expect(kiosk.isLit).toBe(true));
  expect([kiosk.wait(120_000).isLit, kiosk.wait(11_000).isLit]).toEqual([true, false]);
});

test('a swipe locks the glass for cleaning', async () => {
  const { kiosk, path } = await served(recipe('Locking the glass', 'ini').trim().replace('dtparam=', ''));
  shell(path, recipe('Locking the glass'));
  // Nothing tells when the script has begun to listen.
  await eventually(() => {
    if (kiosk.daemon.kiosk.isLocked) return;
    kiosk.touch([400, 5]).touch([400, 60]).touch([400, 120]).touch().wait(300);
    return new Promise((_, reject) => setTimeout(reject, 300, new Error('not locked')));
  });
  expect(kiosk.wait(25_000).tap(300, 200).take()).toEqual([]);
  expect(kiosk.wait(6000).tap(300, 200).take()).toEqual(['300,200', 'up']);
});

test('a health check is silent until touch is dead', async () => {
  const { kiosk, path } = await served();
  const check = async () => {
    const job = shell(path, recipe('A health check'));
    await once(job.child, 'close');
    return job.output;
  };
  expect(await check()).toBe('');
  kiosk.unplug(60_000).wait(3000);
  expect(await check()).toMatch(/^Touch is dead: .*"fault":"[^"]*adapter/);
});

test.runIf(has('python3'))('ten lines of Python follow the events', async () => {
  const { path, client } = await served();
  const code = replaced(recipe('From Python', 'python'), '/run/touchlay-control/default', path);
  expect(code.trim().split('\n')).toHaveLength(10);
  const python = launch('python3', ['-c', code]);
  await eventually(() => expect(python.output).toMatch(/'locked': False/));
  await client.call('Lock', { seconds: 5 });
  await eventually(() => expect(python.output).toMatch(/'locked': True/));
});

test.runIf(has('mosquitto') && has('mosquitto_sub'))(
  "Mosquitto's clients make the display a light",
  async () => {
    const finder = createServer().listen(0, '127.0.0.1');
    await once(finder, 'listening');
    const { port } = finder.address();
    await once(finder.close(), 'close');
    const folder = scratch({ conf: `listener ${port} 127.0.0.1\nallow_anonymous true\nlog_type all\n` });
    const broker = launch('mosquitto', ['-c', join(folder, 'conf')]);
    await eventually(() => expect(broker.output).toMatch(/ running/));
    const address = ['-h', '127.0.0.1', '-p', `${port}`];

    const { kiosk, path } = await served();
    shell(path, replaced(recipe('Home Assistant'), '-h localhost -p 1883', address.join(' ')));
    await eventually(() => expect(broker.output).toMatch(/kiosk\/set \(QoS/));
    // As Home Assistant would, it takes the topics from the announcement.
    const announcement = launch('mosquitto_sub', [
      ...address,
      '-C',
      '1',
      '-t',
      'homeassistant/light/+/config',
    ]);
    await once(announcement.child, 'close');
    const light = JSON.parse(announcement.output);
    const states = launch('mosquitto_sub', [...address, '-t', light.state_topic]);
    const publish = (topic, message) =>
      once(launch('mosquitto_pub', [...address, '-t', topic, '-m', message]).child, 'close');

    await eventually(() => expect(states.output).toBe('ON\n'));
    await publish(light.command_topic, 'OFF');
    await eventually(() => expect([states.output, kiosk.isLit]).toEqual(['ON\nOFF\n', false]));
    await publish(light.brightness_command_topic, `${0.4 * light.brightness_scale}`);
    await publish(light.command_topic, 'ON');
    await eventually(() => expect([states.output, kiosk.light.level]).toEqual(['ON\nOFF\nON\n', 102]));
  },
);
