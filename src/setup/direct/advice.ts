// What `init` and `doctor` have to say about `direct`.

import { whyNotDirect } from '../../linux/i2c/direct-access.js';
import type { Adapter } from '../../linux/index.js';
import { findHolders, isTouchlay } from '../../linux/system/holders.js';
import type { Panel } from '../../panel/panel.js';
import type { Context, Machine } from '../context.js';
import { type Outcome, pass, warn } from '../outcome.js';

/** Nothing would keep another program's transfers out of ours. Only root sees those of other users. */
function findOtherUser({ inspector }: Machine, adapter: Adapter): string | undefined {
  const other = findHolders(inspector.host.sysfs, adapter.devicePath).find((one) => !isTouchlay(one));
  return other && `process ${other.pid} (${other.command.trim()}) has ${adapter.devicePath} open`;
}

function wouldWork(machine: Machine, adapter: Adapter): boolean {
  return !whyNotDirect(machine.inspector.host, adapter) && !findOtherUser(machine, adapter);
}

/** Only the user knows what else may be wired to the bus, so the answer is no unless they say yes. */
export async function offerDirect(context: Context, adapter: Adapter): Promise<boolean> {
  const { ui } = context;
  if (!ui.canAsk || !wouldWork(context, adapter)) return false;
  const message = 'Is the panel alone on this adapter? touchlay can then read it sooner, past the kernel.';
  return ui.confirm({ message, flag: '--direct or --no-direct' }, false);
}

export function suggestDirect(machine: Machine, panel: Panel, adapter: Adapter): string | undefined {
  if (panel.bus.direct || !wouldWork(machine, adapter)) return undefined;
  return 'If the panel is alone on this adapter, add the parameter direct: touches then arrive sooner.';
}

export function examineDirect(machine: Machine, panel: Panel, adapter: Adapter): Outcome | undefined {
  const { direct } = panel.bus;
  if (!direct) return undefined;
  const obstacle = whyNotDirect(machine.inspector.host, adapter);
  if (obstacle) return warn(`${obstacle.message}, so i2c-dev is used`, obstacle.hint);
  const otherUser = findOtherUser(machine, adapter);
  if (otherUser) {
    return warn(
      otherUser,
      "Its transfers can mix with the panel's. Stop it, or leave out the parameter direct.",
    );
  }
  return pass(`the adapter is spoken to directly${direct.speedHz ? `, with speed=${direct.speedHz}` : ''}`);
}
