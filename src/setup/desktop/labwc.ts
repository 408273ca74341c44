import { parseXml, XmlElement } from '@rgrove/parse-xml';
import { configHome, type Desktop, pathOption, type Scene } from './desktop.js';
import { IDENTITY, outputsFor, parseWlrRandr } from './layout.js';

const AUTOTOUCH = 'autostart/autotouch.desktop';

/** An element's attributes and children, which labwc treats alike, by their names in lower case. */
type Element = Readonly<Record<string, string | undefined>> & { readonly tag: string; readonly file: string };

function escapeXml(text: string): string {
  return text.replaceAll('&', '&amp;').replaceAll('<', '&lt;').replaceAll('"', '&quot;');
}

/** An element, and all that lie inside it. */
function listElements(file: string, { name, attributes, children }: XmlElement): Element[] {
  const inner = children.filter((child) => child instanceof XmlElement);
  const fields = [...Object.entries(attributes), ...inner.map(({ name, text }) => [name, text] as const)];
  const values = Object.fromEntries(fields.map(([key, value]) => [key.toLowerCase(), value]));
  return [
    { ...values, tag: name.toLowerCase(), file },
    ...inner.flatMap((child) => listElements(file, child)),
  ];
}

/** The user's file, and those that labwc reads, in its order. */
function findFiles({ sysfs, session }: Scene): { own: string; read: string[] } {
  const folder = pathOption(session, '-C', '--config-dir');
  const given = pathOption(session, '-c', '--config') ?? (folder && `${folder}/rc.xml`);
  if (given) return { own: given, read: [given] };
  const own = `${configHome(session)}/labwc/rc.xml`;
  const shared = (session.environment?.XDG_CONFIG_DIRS || '/etc/xdg').split(':');
  const present = [own, ...shared.map((path) => `${path}/labwc/rc.xml`)].filter((path) => sysfs.exists(path));
  const merges = session.arguments.some((word) => /^(-[dV]*m[dV]*|--merge-config)$/.test(word));
  return { own, read: merges ? present.reverse() : present.slice(0, 1) };
}

function isNamed(text: string | undefined, name: string): boolean {
  return text?.toLowerCase() === name.toLowerCase();
}

export function readLabwc(scene: Scene): Desktop {
  const { sysfs, session, touchscreen, pointer } = scene;
  const { own, read } = findFiles(scene);
  const remarks: string[] = [];
  const elements = read.flatMap((file) => {
    const xml = sysfs.text(file);
    try {
      return xml ? listElements(file, parseXml(xml).root!) : [];
    } catch (error) {
      const [cause] = (error as Error).message.split('\n');
      remarks.push(`labwc ignores all of ${file} until its XML is mended: ${cause}.`);
      return [];
    }
  });

  const all = elements.filter(({ tag }) => tag === 'touch');
  const named = all.filter(({ devicename }) => isNamed(devicename, touchscreen.name));
  const fitting = named.length > 0 ? named : all.filter(({ devicename }) => devicename === undefined);
  // Before 0.8.4 the first entry won, so a user's could not overrule the system's.
  const firstWins =
    fitting.length > 1 && /labwc 0\.([0-7]\.|8\.[0-3]\b)/.test(session.ask('labwc', '--version') ?? '');
  const entry = fitting.at(firstWins ? 0 : -1);
  const emulatesMouse = /^(yes|true|on|1)$/i.test(entry?.mouseemulation ?? '');

  if (emulatesMouse) {
    remarks.push(
      `Mouse emulation is on in ${entry!.file}: there is one finger, and dragging does not scroll.`,
    );
  }
  const similar = all.find(({ devicename }) => devicename?.endsWith(` ${touchscreen.name}`));
  if (!entry && similar) {
    remarks.push(`The entry for "${similar.devicename}" in ${similar.file} is for the kernel's driver.`);
  }
  const autotouch = sysfs.text(`${configHome(session)}/${AUTOTOUCH}`) ?? sysfs.text(`/etc/xdg/${AUTOTOUCH}`);
  if (!entry && autotouch !== undefined && !/^Hidden=true/m.test(autotouch)) {
    remarks.push("Raspberry Pi OS's autotouch may map it at the next login, with mouse emulation.");
  }

  // labwc cannot tie a pointer to an output, but a matrix comes to the same.
  const listing = pointer && session.ask('wlr-randr');
  const layout = parseWlrRandr(listing ?? '');
  if (pointer && listing === undefined) {
    remarks.push(
      'Install wlr-randr, which tells where the right click must go on a turned or second output.',
    );
  }

  return {
    name: 'labwc',
    outputs: scene.outputs,
    remarks,
    isImprovable: emulatesMouse,
    outputOf(device) {
      if (device === touchscreen) return entry?.maptooutput;
      const settings = elements.filter(
        ({ tag, category }) => tag === 'device' && isNamed(category, device.name),
      );
      const covered = outputsFor(
        layout,
        settings.at(-1)?.calibrationmatrix?.split(' ').map(Number) ?? IDENTITY,
      );
      return covered.find((output) => output === entry?.maptooutput) ?? covered[0];
    },
    advise(output) {
      const matrix = layout.get(output)?.map((value) => Number(value.toFixed(5)));
      const lines = [
        `<touch deviceName="${escapeXml(touchscreen.name)}" mapToOutput="${output}" mouseEmulation="no"/>`,
      ];
      if (pointer && matrix) {
        const setting = `<calibrationMatrix>${matrix.join(' ')}</calibrationMatrix>`;
        lines.push(`<libinput><device category="${escapeXml(pointer.name)}">${setting}</device></libinput>`);
      }
      const rivals = new Set(named.map(({ file }) => file).filter((file) => file === own || firstWins));
      const place = sysfs.exists(own)
        ? `inside the outermost element of ${own}`
        : `inside <labwc_config> in a new ${own}`;
      const removal =
        rivals.size > 0 ? `, remove the device's other entries from ${[...rivals].join(' and ')},` : ',';
      return { sentence: `Put this ${place}${removal} and run "labwc --reconfigure":`, lines };
    },
  };
}
