/** The parts that one sender holds for one stretch of time. */
import type { PaneBounds } from '../../../actors/parts.js';
import type { PartMail } from './part-mail.js';
import { PartTable } from './part-table.js';

export class Pane implements PaneBounds {
  /** NaN by processing time, and while it is not in use. No timestamp is then within it. */
  from = NaN;
  to = NaN;
  dueAt = Infinity;
  readonly table = new PartTable();
  /** For sessions, by the index of a key: the timestamps of its record that went ahead, and of its latest. */
  readonly firsts: number[] = [];
  readonly lasts: number[] = [];

  open({ from, to, dueAt }: PaneBounds): this {
    this.from = from;
    this.to = to;
    this.dueAt = dueAt;
    return this;
  }

  /** Returns how many messages that has saved. The pane can then be opened again. */
  send(mail: PartMail): number {
    const { table, firsts, lasts } = this;
    const { keys } = table;
    let saved = 0;
    for (let index = 0; index < keys.length; index++) {
      const place = table.placeAt(index);
      const records = table.recordsAt(place);
      if (records === 0) continue;
      mail.send(keys[index], table.accumulatorAt(place), index < lasts.length ? lasts[index] : this.from, records);
      saved += records - 1;
    }
    table.clear();
    firsts.length = lasts.length = 0;
    this.from = this.to = NaN;
    return saved;
  }
}
