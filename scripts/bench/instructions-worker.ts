// Plays frames under callgrind, which zeroes its count at each edge and dumps it at each write.
// It is also bundled with an earlier release's source, which has no control socket.
import { once } from 'node:events';
import { connect } from 'node:net';
import { getPriority } from 'node:os';
import { setImmediate as nextTurn } from 'node:timers/promises';
import { startDaemon } from './memory-daemon.js';

const [fingers = 1, frames = 1, subscribers = 0] = process.argv.slice(2, 5).map(Number);
const path = process.argv[5]!;

async function main(): Promise<void> {
  let onEvent = (_event: never): void => {};
  const { daemon, playFrame } = startDaemon(fingers, [], {
    observer: { onEvent: (event) => onEvent(event as never) },
    onWrite: () => void getPriority(),
  });
  let heard = 0;
  if (subscribers > 0) {
    const { PanelControl } = await import('../../src/control/panel-control.js');
    const { silentLogger } = await import('../../src/daemon/daemon.js');
    const control = new PanelControl(
      daemon,
      { reload: async () => {}, reloadError: () => undefined },
      silentLogger,
    );
    onEvent = (event) => control.onEvent(event);
    await control.listen(path);
    for (let index = 0; index < subscribers; index++) {
      const socket = connect({ path });
      socket.write('{"method":"touchlay.Panel.Subscribe","more":true,"parameters":{"touches":true}}\0');
      await once(socket, 'data');
      if (index === 0) socket.pause();
      else socket.on('data', (bytes) => (heard += String(bytes).split('\0').length - 1));
    }
  }
  for (let frame = 1; frame <= frames; frame++) {
    void process.ppid;
    playFrame();
    do await nextTurn();
    while (heard < frame * (subscribers - 1));
  }
  process.exit();
}

void main();
