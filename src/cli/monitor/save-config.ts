// `monitor --save-config`: a Goodix's configuration, as a file for goodix,config-name.
import { isGoodixId, readIdentity } from '../../controllers/goodix.js';
import { saveConfig } from '../../controllers/goodix-config.js';
import { type ChipLink, hexAddress, Registers } from '../../controllers/link.js';
import { TouchlayError } from '../../errors.js';
import { saveFiles } from '../../setup/file-changes.js';
import { driversAt } from '../../setup/probe.js';
import { print } from '../terminal/output.js';

export function saveGoodixConfig(link: ChipLink, path: string): void {
  // Another chip would take half of the register's address for data.
  const mayBeGoodix = driversAt(link.address).some(({ overlay }) => overlay === 'gt911');
  const id = mayBeGoodix ? readIdentity(new Registers(link, 2)).id : '';
  if (!isGoodixId(id)) {
    const message = `the chip at ${hexAddress(link.address)} is no Goodix, so it has no configuration to save`;
    throw new TouchlayError('usage', message, 'Leave out --save-config.');
  }
  const contents = saveConfig(link, id);
  const backup = saveFiles([{ path, contents }]).files[0]?.backup;
  print(
    `${path} holds the ${contents.length} bytes of this GT${id}'s configuration.${backup ? ` The old file is ${backup}.` : ''}`,
  );
}
