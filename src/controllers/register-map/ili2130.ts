// What Ilitek's protocol 6 needs beyond its description: each further ten fingers come in a packet of
// their own, which must be taken off the chip before it sends the next frame.
import type { Scan } from '../../touch/scan.js';
import type { ReadCause, ReadResult } from '../controller.js';
import { RegisterMapController } from './controller.js';

export class Ili2130Controller extends RegisterMapController {
  private unreadRecords = 0;

  override read(scan: Scan, cause: ReadCause): ReadResult {
    const result = super.read(scan, cause);
    const { header, records } = this.layout;
    this.unreadRecords =
      result === 'scan' && header.count ? header.count.readFrom(this.frame) - records.length : 0;
    return result;
  }

  override acknowledge(): void {
    const { length, records } = this.layout;
    for (; this.unreadRecords > 0; this.unreadRecords -= records.length) this.fetch(length);
    super.acknowledge();
  }
}
