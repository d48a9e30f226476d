/** Turns a line of type `reply` or `failed-turn` into an entry of the actor `REMEMBERED`. */
import { openCodec } from '../../inspect/open-codec.js';
import { turnOf } from '../../inspect/remembered.js';
import { type Remembrance, replyKey } from '../../state/rows/remembered-states.js';
import type { ImportContext } from './key-record.js';
import { badLine } from './text/bad-line.js';
import type { Fields } from './text/fields.js';

export const MEMORY_FIELDS: Record<Remembrance, readonly string[]> = {
  replies: ['type', 'actor', 'key', 'idempotencyKey', 'idempotencyHash', 'request', 'reply', 'failedTurn', 'stamp'],
  records: ['type', 'actor', 'key', 'turn', 'record', 'stamp'],
};

export interface MemoryEntry {
  readonly name: string;
  readonly stamp: number;
  readonly value: unknown;
}

export function memoryIn(line: Fields, what: Remembrance, { maker, now }: ImportContext): MemoryEntry {
  const stamp = line.has('stamp') ? line.timestamp('stamp') : now;
  const valueOf = (name: string): unknown => maker.make(line.raw(name), name);
  if (what === 'records')
    return { name: line.text('turn'), stamp, value: checkRecord(valueOf('record'), line.text('turn')) };
  const outcome = line.has('failedTurn') ? line.text('failedTurn') : openCodec.encode(valueOf('reply'), 'reply');
  if (line.has('failedTurn') && line.has('reply'))
    throw badLine('A turn that has failed has no reply. Give reply or failedTurn.');
  return { name: entryNameIn(line), stamp, value: [line.text('request'), outcome] };
}

function entryNameIn(line: Fields): string {
  if (line.has('idempotencyHash') && !line.has('idempotencyKey')) return `#${line.text('idempotencyHash')}`;
  return replyKey(line.text('idempotencyKey'));
}

/** Otherwise only the turn's retry would find that it cannot be read. */
function checkRecord(record: unknown, turn: string): Uint8Array {
  try {
    if (record instanceof Uint8Array && turnOf(record).id === turn) return record;
  } catch {
    // It is refused below.
  }
  throw badLine('record is not that of this turn, as the export has written it. Restore the line, or remove it.');
}
