import { describe, expect, test, vi } from 'vitest';
import { PANEL_DESCRIPTION } from '../../src/control/protocol.js';
import { LIMITS } from '../../src/control/varlink-server.js';
import { eventually, rawClient, served } from './served.js';

const DONE = { parameters: {} };
const refused = (name, parameters) => ({ error: `org.varlink.service.${name}`, parameters });

async function subscriber(path, touches?) {
  const client = await rawClient(path);
  const first = await client.call('Subscribe', { touches }, { more: true });
  expect(first).toMatchObject({ continues: true, parameters: { event: 'status' } });
  return { ...client, event: async () => (await client.next()).parameters };
}

describe('varlink', () => {
  test('the interface has the methods and the keys that it describes', async () => {
    const { client, status } = await served();
    const { interfaces } = (await client.call('org.varlink.service.GetInfo')).parameters;
    expect(interfaces).toContain('touchlay.Panel');
    const asked = await client.call('org.varlink.service.GetInterfaceDescription', {
      interface: 'touchlay.Panel',
    });
    expect(asked.parameters.description).toBe(PANEL_DESCRIPTION);

    const methods = PANEL_DESCRIPTION.match(/(?<=^method )\w+/gm);
    expect(methods.join(' ')).toBe('GetStatus Reload Wake Sleep SetBrightness Hold Lock Unlock Subscribe');
    for (const name of methods) expect((await client.call(name)).error ?? '').not.toMatch(/NotFound/);
    const keys = /type Status \((.*?)\)/s.exec(PANEL_DESCRIPTION)[1].match(/\w+(?=:)/g);
    expect(Object.keys(await status())).toEqual(keys);
  });

  test.each([
    ['not json', refused('InvalidParameter', { parameter: 'method' })],
    ['[1]', refused('InvalidParameter', { parameter: 'method' })],
    [{ method: 'a.b.C' }, refused('InterfaceNotFound', { interface: 'a.b' })],
    [
      { method: 'touchlay.Panel.constructor' },
      refused('MethodNotFound', { method: 'touchlay.Panel.constructor' }),
    ],
    [{ method: 'touchlay.Panel.Subscribe' }, refused('ExpectedMore', {})],
    [
      { method: 'touchlay.Panel.Wake', parameters: 1 },
      refused('InvalidParameter', { parameter: 'parameters' }),
    ],
    [{ method: 'touchlay.Panel.Wake', parameters: null }, DONE],
  ])('%j gets its reply, and the connection goes on', async (call, reply) => {
    const { client } = await served();
    client.send(call);
    expect([await client.next(), await client.call('Unlock')]).toEqual([reply, DONE]);
  });

  test.each([
    ['Lock', 'seconds', [undefined, null, 0, -1, '5', 86_401]],
    ['SetBrightness', 'percent', [undefined, 0, 101, [50]]],
    ['Hold', 'why', [1, 'a\nb', '\x1b[2J', '\0', '\ud800', '\u{1ffff}', 'x'.repeat(201)]],
    ['Wake', 'toString', [1]],
  ])('%s refuses a bad %s', async (method, parameter, values) => {
    const { client } = await served();
    for (const value of values)
      expect(await client.call(method, { [parameter]: value })).toEqual(
        refused('InvalidParameter', { parameter }),
      );
  });

  test('calls sent at once keep their order, oneway gets no reply, and a client may shut its side', async () => {
    const { client } = await served();
    client.send({ method: 'touchlay.Panel.Lock', parameters: { seconds: 5 }, oneway: true });
    client.send({ method: 'touchlay.Panel.Reload' });
    client.send({ method: 'touchlay.Panel.GetStatus' });
    client.socket.end();
    await client.closed;
    expect(client.replies).toEqual([DONE, { parameters: expect.objectContaining({ locked: true }) }]);
  });

  test('a why stays text', async () => {
    const { client, status } = await served();
    const why = `"},{ $(reboot) \\ é 😀 %n`;
    await client.call('Hold', { why, seconds: 9 });
    expect((await status()).holds).toEqual([{ why, secondsLeft: 9 }]);
  });
});

describe('limits', () => {
  test('a message that is too long ends its connection alone', async () => {
    const { path, client } = await served();
    const other = await rawClient(path);
    other.socket.write('x'.repeat(LIMITS.callBytes + 1));
    await other.closed;
    expect(other.replies).toEqual([refused('InvalidParameter', { parameter: 'size' })]);
    expect(await client.call('Wake')).toEqual(DONE);
  });

  test('one client too many is turned away, until another leaves', async () => {
    const { path, client } = await served();
    for (let count = 1; count < LIMITS.clients; count++) await (await rawClient(path)).call('Unlock');
    await (await rawClient(path)).closed;
    client.socket.end();
    await client.closed;
    expect(await (await rawClient(path)).call('Wake')).toEqual(DONE);
  });

  test('a subscriber that does not read is dropped, and the others miss nothing', async () => {
    const { kiosk, path } = await served();
    const [reader, sleeper] = [await subscriber(path, true), await subscriber(path, true)];
    sleeper.socket.pause();
    const frames = 3000;
    for (let frame = 0; frame < frames; frame++) {
      kiosk.touch([10 + (frame % 700), 10]);
      expect((await reader.event()).touches[0].x).toBe(10 + (frame % 700));
    }
    sleeper.socket.resume();
    await sleeper.closed;
    expect([kiosk.take().length, sleeper.replies.length < frames]).toEqual([frames, true]);
  });

  test('a client that floods does not go before one that waits', async () => {
    const { path, client } = await served();
    const flooder = await rawClient(path);
    flooder.socket.write('{"method":"touchlay.Panel.Wake"}\0'.repeat(200));
    await client.call('Unlock');
    expect(flooder.replies.length).toBeLessThan(100);
  });

  test('repeated holds count as one, and different ones have a limit', async () => {
    const { client, status } = await served();
    for (const seconds of [50, 90, 10]) await client.call('Hold', { seconds, why: '0' });
    expect((await status()).holds).toEqual([{ why: '0', secondsLeft: 90 }]);
    for (let count = 1; count < 32; count++)
      expect(await client.call('Hold', { why: `${count}` })).toEqual(DONE);
    expect(await client.call('Hold')).toMatchObject({ error: 'touchlay.Panel.Failed' });
  });
});

describe('a subscriber', () => {
  test('hears of each change, each wake with its cause, and each swipe, but of no frame', async () => {
    const { kiosk, path, client } = await served('idle=60 swipe-left=event');
    const { event, replies } = await subscriber(path);
    const hears = async (...wanted) => {
      for (const one of wanted) expect(await event()).toMatchObject(one);
    };
    const lit = { status: { display: 'on' } };
    kiosk.tap(300, 200).wait(55_000);
    await hears({ status: { display: 'dim' } });
    kiosk.wait(6000);
    await hears({ status: { display: 'off' } });
    kiosk.tap(300, 200).wait(300);
    await hears({ event: 'wake', cause: 'touch' }, lit);
    for (const [cause, act] of Object.entries({
      command: () => client.call('Wake'),
      reload: () => client.call('Reload'),
      backlight: () => {
        kiosk.light.setPower(true);
        kiosk.wait(600);
      },
    })) {
      await client.call('Sleep');
      await hears({ status: { display: 'off' } });
      await act();
      await hears({ event: 'wake', cause }, lit);
    }
    kiosk.touch([5, 200]).touch([150, 200]).touch();
    await hears({ event: 'swipe', edge: 'left' });
    await client.call('Lock', { seconds: 1 });
    await hears({ status: { locked: true } });
    kiosk.wait(1000);
    await hears({ status: { locked: false } });
    kiosk.unplug(60_000).wait(3000);
    await hears({ status: { state: 'waiting', fault: expect.stringMatching(/adapter/) } });
    kiosk.wait(3000);
    await client.call('GetStatus');
    expect(replies).toEqual([]);
  });

  test('is written to only after the frame, and after the turn of the loop that made it', async () => {
    const { kiosk, path } = await served();
    const { event, socket } = await subscriber(path, true);
    const framesAtEvent = [];
    const tell = kiosk.onEvent;
    kiosk.onEvent = (one) => {
      if (one.kind === 'frame') framesAtEvent.push(kiosk.events.length);
      tell(one);
    };
    const write = vi.spyOn(Object.getPrototypeOf(socket), 'write');
    kiosk.touch([10, 20], [30, 40]).touch();
    expect([framesAtEvent, write.mock.calls]).toEqual([[1, 2], []]);
    expect([await event(), await event()]).toEqual([
      {
        event: 'frame',
        seconds: kiosk.events[0].timeMs / 1000,
        touches: [
          { id: 0, x: 10, y: 20, pressure: 0 },
          { id: 1, x: 30, y: 40, pressure: 0 },
        ],
      },
      expect.objectContaining({ touches: [] }),
    ]);
    expect(write).toHaveBeenCalled();
  });
});

describe.each(['ft5406', 'evdev'])('with the overlay %s', (source) => {
  test('a hold ends with its connection', async () => {
    const { kiosk, path, status } = await served('idle=60', source);
    const holder = await rawClient(path);
    await holder.call('Hold', { why: 'film' });
    expect([(await status()).holds, kiosk.wait(600_000).light.level]).toEqual([
      [{ why: 'film', secondsLeft: null }],
      200,
    ]);
    holder.socket.destroy();
    await eventually(async () => expect((await status()).holds).toEqual([]));
    expect([kiosk.wait(45_000).light.level, kiosk.wait(16_000).isLit]).toEqual([200, false]);
  });

  test('the hardware is lent for as long as the connection lasts, and the input device stays', async () => {
    const { kiosk, path, client, status } = await served('', source);
    const borrower = await rawClient(path);
    kiosk.touch([10, 10]);
    expect(await borrower.call('touchlay.Setup.Borrow', { why: 'calibrate' })).toEqual(DONE);
    expect(await client.call('touchlay.Setup.Borrow', { why: 'record' })).toMatchObject({
      parameters: { message: '"calibrate" has borrowed the panel' },
    });
    expect(await client.call('Reload')).toEqual(DONE);
    expect(kiosk.touch().wait(60_000).tap(20, 20).take()).toEqual(['10,10', 'up']);
    expect(await status()).toMatchObject({ state: 'waiting', fault: '"calibrate" has borrowed the panel' });

    kiosk.parameters = 'invx sizex=800';
    borrower.socket.destroy();
    await eventually(async () => expect(kiosk.wait(100) && (await status())).toMatchObject({ fault: null }));
    expect([kiosk.tap(20, 20).take(), kiosk.devices.length]).toEqual([['779,20', 'up'], 1]);
  });
});
