// The far side of the board's PL061 GPIO controller.
import type { Level } from '../../../src/world/index.js';
import { lineProtocol, type Qemu } from './qemu.js';

const lineCount = 8;

export class GpioPin {
  /** What the guest drives, or undefined while the line is its input. */
  output: Level | undefined;
  onOutput: ((output: Level | undefined) => void) | undefined;
  #input: Level = 1;

  constructor(private readonly setInput: (level: Level) => Promise<unknown>) {}

  /** Drives the line from outside. Lines start high, as if pulled up. Calls take effect in order. */
  async drive(level: Level): Promise<void> {
    this.#input = level;
    await this.setInput(level);
  }

  /** Returns once all earlier calls to `drive` have taken effect. */
  settled(): Promise<void> {
    return this.drive(this.#input);
  }

  observe(output: Level | undefined): void {
    if (output === this.output) return;
    this.output = output;
    this.onOutput?.(output);
    // The emulated controller has one bit for both directions, so it has forgotten the input.
    if (output === undefined) void this.setInput(this.#input);
  }
}

/**
 * qtest drives the inputs. It can also watch the outputs, but shows a released line as a low one,
 * which would hold a Goodix chip in reset. The controller's trace event has the directions too.
 */
export async function attachGpio(qemu: Qemu): Promise<GpioPin[]> {
  const sockets = Promise.all([qemu.socket('qtest'), qemu.socket('monitor')]);
  qemu.add('-object', 'qtest,id=probe,chardev=qtest,log=none', '-mon', 'monitor,mode=control');
  qemu.add('-trace', 'pl061_update');
  const [qtestSocket, monitorSocket] = await sockets;

  const monitor = lineProtocol(monitorSocket, /^\{"(return|error)"/);
  await monitor(JSON.stringify({ execute: 'qmp_capabilities' }));
  const list = await monitor(
    JSON.stringify({ execute: 'qom-list', arguments: { path: '/machine/unattached' } }),
  );
  const { name } = JSON.parse(list).return.find(({ type }: { type: string }) => type === 'child<pl061>');

  const qtest = lineProtocol(qtestSocket, /^(OK|FAIL)/);
  const pins = Array.from(
    { length: lineCount },
    (_, line) =>
      new GpioPin((level) =>
        qtest(`set_irq_in /machine/unattached/${name} unnamed-gpio-in ${line} ${level}`),
      ),
  );
  qemu.onTrace = (text) => {
    const [, directions, levels] = /GPIODIR (\w+) GPIODATA (\w+)/.exec(text)?.map(Number) ?? [];
    if (directions === undefined || levels === undefined) return;
    for (const [line, pin] of pins.entries()) {
      pin.observe((directions >> line) & 1 ? (((levels >> line) & 1) as Level) : undefined);
    }
  };
  await Promise.all(pins.map((pin) => pin.drive(1)));
  return pins;
}
