// Backlights, through /sys/class/backlight.
import { mkdirSync, rmSync, writeFileSync } from 'node:fs';
import { TouchlayError } from '../../errors.js';
import type { Backlight, Displays } from '../../world/display.js';
import type { Sysfs } from '../system/sysfs.js';
import { listOutputs, type Output } from './outputs.js';

const BACKLIGHTS = '/sys/class/backlight';
/** /sys is read-only for the service, so the udev rules mount each backlight here once more. */
const WRITABLE_BACKLIGHTS = '/run/touchlay-backlights';
const POWER_ON = 0;
const POWER_OFF = 4;

/** In memory, as befits a state that a reboot ends. The unit's ExecStopPost reads these files too. */
function levelsFolder({ RUNTIME_DIRECTORY, XDG_RUNTIME_DIR }: NodeJS.ProcessEnv): string {
  return RUNTIME_DIRECTORY ?? `${(process.getuid?.() !== 0 && XDG_RUNTIME_DIR) || '/run'}/touchlay`;
}

class SysfsBacklight implements Backlight {
  constructor(
    private readonly sysfs: Sysfs,
    readonly name: string,
    private readonly levels: string,
  ) {}

  get maxLevel(): number {
    return this.sysfs.number(`${BACKLIGHTS}/${this.name}/max_brightness`) ?? 1;
  }

  read(): ReturnType<Backlight['read']> {
    const level = this.sysfs.number(`${BACKLIGHTS}/${this.name}/brightness`);
    const power = this.sysfs.number(`${BACKLIGHTS}/${this.name}/bl_power`) ?? POWER_ON;
    return level === undefined ? undefined : { level, isPowered: power === POWER_ON };
  }

  setLevel(level: number): void {
    this.write('brightness', level);
  }

  setPower(isOn: boolean): void {
    this.write('bl_power', isOn ? POWER_ON : POWER_OFF);
  }

  recall(): number | undefined {
    const level = this.sysfs.number(`${this.levels}/${this.name}`) ?? 0;
    return level > 0 ? level : undefined;
  }

  remember(level: number | undefined): void {
    const folder = this.sysfs.root + this.levels;
    try {
      if (level === undefined) {
        rmSync(`${folder}/${this.name}`, { force: true });
      } else if (level !== this.recall()) {
        mkdirSync(folder, { recursive: true });
        writeFileSync(`${folder}/${this.name}`, `${level}\n`);
      }
    } catch {
      // Then a crash costs only the level: a light that is found off is turned on in full.
    }
  }

  private write(attribute: string, value: number): void {
    let code: string | undefined;
    for (const folder of [BACKLIGHTS, WRITABLE_BACKLIGHTS]) {
      try {
        writeFileSync(`${this.sysfs.root}${folder}/${this.name}/${attribute}`, `${value}\n`, { flag: 'r+' });
        return;
      } catch (error) {
        ({ code } = error as NodeJS.ErrnoException);
        if (code !== 'EROFS') break;
      }
    }
    const isDenied = code === 'EACCES' || code === 'EROFS' || code === 'ENOENT';
    throw new TouchlayError(
      isDenied ? 'permission-denied' : 'system',
      `cannot write ${BACKLIGHTS}/${this.name}/${attribute} (${code})`,
      isDenied
        ? 'Run it with sudo, or install the udev rules with "sudo touchlay service install".'
        : undefined,
    );
  }
}

export function createDisplays(sysfs: Sysfs, environment: NodeJS.ProcessEnv = process.env): Displays {
  const levels = levelsFolder(environment);
  let outputs: Output[] = [];
  return {
    backlights: () => sysfs.list(BACKLIGHTS).map((name) => new SysfsBacklight(sysfs, name, levels)),
    isOutputOff(backlight) {
      // Some monitors seem unplugged in standby, so one that was off when it went is still there.
      const present = listOutputs(sysfs, outputs);
      const dozing = outputs.filter(({ name, isOff }) => isOff && !present.some((one) => one.name === name));
      outputs = [...present, ...dozing];
      // Only Raspberry Pi's kernel says which output a backlight belongs to.
      const own = backlight && sysfs.text(`${BACKLIGHTS}/${backlight.name}/display_name`);
      const lit = outputs.find(({ name }) => name === own);
      return lit ? lit.isOff : outputs.length > 0 && outputs.every(({ isOff }) => isOff);
    },
  };
}
