// Which of a HID device's fields make its touchscreen. The usages are those of the HID Usage Tables.
import { badDescriptor, type Field, lengthOf, parseDescriptor, type Report } from './descriptor.js';

const Usage = {
  mouse: 0x0001_0002,
  touchScreen: 0x000d_0004,
  touchPad: 0x000d_0005,
  stylus: 0x000d_0020,
  inputMode: 0x000d_0052,
  contactCount: 0x000d_0054,
  contactMaximum: 0x000d_0055,
  scanTime: 0x000d_0056,
  certificate: 0xff00_00c5,
} as const;

const contactUsages = {
  x: 0x0001_0030,
  y: 0x0001_0031,
  pressure: 0x000d_0030,
  inRange: 0x000d_0032,
  azimuth: 0x000d_003f,
  tip: 0x000d_0042,
  confidence: 0x000d_0047,
  width: 0x000d_0048,
  height: 0x000d_0049,
  id: 0x000d_0051,
} as const;
type Part = keyof typeof contactUsages;
const parts = new Map<number, Part>(
  Object.entries(contactUsages).map(([part, usage]) => [usage, part as Part]),
);

/** The fields of one contact. */
export type ContactFields = Partial<Record<Part, Field>> & Record<'x' | 'y' | 'tip', Field>;

export interface TouchReport {
  readonly id: number;
  readonly length: number;
  readonly contacts: readonly ContactFields[];
  /** How many contacts the frame has. If they take several reports, it is 0 in all but the first. */
  readonly count?: Field;
  readonly scanTime?: Field;
}

export interface Feature {
  readonly id: number;
  readonly length: number;
  readonly field: Field;
}

export interface Plan {
  readonly touch: TouchReport;
  /** Of any collection, such as a pen's. */
  readonly longestInput: number;
  /** The report that a device sends in place of touches, until its input mode is set. */
  readonly mouseId?: number;
  readonly contactMaximum?: Feature;
  readonly inputMode?: Feature;
  /** Microsoft's, which marks a device as made for Windows 8 or later. */
  readonly certificate?: Feature;
}

/** Not every device gives each contact a collection, so a contact ends where one of its usages comes again. */
function contactsIn({ fields }: Report): ContactFields[] {
  const contacts: Partial<ContactFields>[] = [{}];
  for (const [index, field] of fields.entries()) {
    const part = parts.get(field.usage);
    if (!part || field.collections[0] !== Usage.touchScreen) continue;
    // A second X or Y is the centre of the area that is touched.
    if (fields[index - 1]?.usage === field.usage) continue;
    const last = contacts.at(-1)!;
    if (!last[part]) last[part] = field;
    else if (last.x && last.y) contacts.push({ [part]: field });
  }
  return contacts.filter((contact): contact is ContactFields => !!(contact.x && contact.y && contact.tip));
}

function findTouchReport(inputs: readonly Report[]): TouchReport {
  const candidates = inputs.map((report) => ({ report, contacts: contactsIn(report) }));
  const found =
    candidates.find(({ contacts }) => contacts[0]?.id) ??
    candidates.find(
      ({ contacts }) => contacts.length === 1 && !contacts[0]!.x.collections.includes(Usage.stylus),
    );
  if (!found) {
    const has = (usage: number): boolean => inputs.some(({ fields }) => fields[0]?.collections[0] === usage);
    if (has(Usage.touchScreen))
      throw badDescriptor('has a touchscreen with no finger that has a tip switch, X and Y');
    const other = has(Usage.touchPad) ? ', but a touchpad' : has(Usage.mouse) ? ', but a mouse' : '';
    throw badDescriptor(`has no touchscreen${other}`);
  }
  const { report, contacts } = found;
  const { x, y } = contacts[0]!;
  if (x.max <= x.min || y.max <= y.min) throw badDescriptor('gives X or Y no range');
  const field = (usage: number): Field | undefined => report.fields.find((one) => one.usage === usage);
  return {
    id: report.id,
    length: lengthOf(report),
    contacts,
    count: field(Usage.contactCount),
    scanTime: field(Usage.scanTime),
  };
}

export function planFor(descriptor: Uint8Array): Plan {
  const reports = parseDescriptor(descriptor);
  const inputs = reports.filter(({ kind }) => kind === 'input');
  const feature = (usage: number): Feature | undefined => {
    for (const report of reports) {
      const field = report.kind === 'feature' && report.fields.find((one) => one.usage === usage);
      if (field) return { id: report.id, length: lengthOf(report), field };
    }
    return undefined;
  };
  return {
    touch: findTouchReport(inputs),
    longestInput: Math.max(...inputs.map(lengthOf)),
    mouseId: inputs.find(({ fields }) => fields[0]?.collections[0] === Usage.mouse)?.id,
    contactMaximum: feature(Usage.contactMaximum),
    inputMode: feature(Usage.inputMode),
    certificate: feature(Usage.certificate),
  };
}
