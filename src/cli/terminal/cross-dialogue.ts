// Asks for the corners on the display itself, and tells the terminal how it goes.
import { TouchlayError } from '../../errors.js';
import { SpareConsole } from '../../linux/display/console.js';
import { Framebuffer } from '../../linux/display/framebuffer.js';
import { Crosses } from '../../setup/calibration/crosses.js';
import type { FitOptions } from '../../setup/calibration/fit.js';
import { Picture } from '../../setup/calibration/picture.js';
import type { Machine } from '../../setup/machine.js';
import { askFor, type Dialogue, narration } from './corner-dialogue.js';
import { colours, print } from './output.js';
import { cancellation } from './prompts.js';

const DEFAULT_INSET = 0.1;
/** Someone with neither a keyboard nor a panel that works still gets the desktop back. */
const PATIENCE_MS = 120_000;
const cancelKeys = ['\x03', '\x1b', 'q'];

export function crossDialogue(
  { inspector, clock }: Machine,
  device: string,
  { inset = DEFAULT_INSET, keepRange }: Omit<FitOptions, 'range'>,
): Dialogue {
  return async ({ range, listen, complete, fail, outcome }) => {
    const patience = clock.createTimer(() => {
      const hint = 'Run "touchlay doctor" to see whether touches arrive.';
      fail(
        new TouchlayError('chip-silent', 'nothing was touched for two minutes; nothing was changed', hint),
      );
    });
    const framebuffer = new Framebuffer(inspector.host, device);
    let terminal: SpareConsole | undefined;
    try {
      terminal = SpareConsole.open(inspector.host, (key) => cancelKeys.includes(key) && fail(cancellation()));
      await terminal?.bringToFront();
      const picture = new Picture(framebuffer.begin());
      print('Touch each cross on the display, and lift.', '');
      listen(
        new Crosses(
          picture,
          { range, inset, keepRange },
          {
            ...narration,
            onShow(rectangles) {
              framebuffer.show(rectangles);
              patience.setDeadline(clock.now() + PATIENCE_MS);
            },
            onAskCentre: () => askFor('+', 'centre'),
            onCentre(touch, isHit) {
              if (isHit) narration.onAccept(0, touch);
              else print(colours.yellow('That does not fit the corners. Once more from the start.'));
            },
            onTrial: () => print('', 'The cross now follows your finger. Tap ACCEPT or REPEAT.'),
            onComplete: (touches) => complete(touches, inset),
          },
        ),
      );
      return await outcome;
    } finally {
      listen(undefined);
      patience.cancel();
      try {
        framebuffer.close();
      } finally {
        await terminal?.close();
      }
    }
  };
}
