import { expect } from 'vitest';
import type { SimulatedChip } from '../../src/simulation/chips/chip.js';
import { type Guest, Setup } from '../kernel/rig/index.js';
import { reachesState, unit } from './system.js';

export const setup = new Setup('ft5406 interrupt=5');
export const settingsText = 'dtoverlay=ft5406\ndtparam=interrupt=5\n';

/** A simulated chip behind the guest's adapter, and one finger. */
export class TestPanel {
  static async attach(guest: Guest): Promise<TestPanel> {
    return new TestPanel(guest, await setup.attachChip(guest));
  }

  private constructor(
    private readonly guest: Guest,
    private readonly chip: SimulatedChip,
  ) {}

  touch(x: number, y: number): void {
    this.chip.touch([{ id: 0, x, y }]);
  }

  lift(): void {
    this.chip.touch([]);
  }

  /** A tap must come out of the input device. */
  async expectTap(maker: 'uinput' | 'kernel' = 'uinput'): Promise<void> {
    const input = await this.guest.openInput(maker);
    this.touch(300, 200);
    expect(await input.next()).toContain('BTN_TOUCH 1');
    this.lift();
    expect(await input.next()).toContain('BTN_TOUCH 0');
    await input.close();
  }
}

export const SETTINGS = '/etc/touchlay/default.conf';

/** Restarts the service on the test panel, with more parameters. */
export async function serveWith(guest: Guest, parameters: string): Promise<void> {
  await guest.writeFile(SETTINGS, `${settingsText}dtparam=${parameters}\n`);
  await guest.sh(`systemctl restart ${unit}`);
  await reachesState(guest, 'running');
}
