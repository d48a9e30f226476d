/** A checkpoint as JSON Lines, made as they are asked for. */
import type { Folder } from '../../checkpoint/folder/folder.js';
import { appActors } from '../../checkpoint/log/catalog.js';
import {
  type CatalogActor,
  type Checkpoint,
  keyGroupsOf,
  type Ledger,
  type RouteMark,
} from '../../checkpoint/log/format.js';
import { readLetters, splitLetter } from '../../checkpoint/log/stored-letters.js';
import { scanKeys } from '../../inspect/key-scan.js';
import { openCodec } from '../../inspect/open-codec.js';
import { memoriesIn } from '../../inspect/remembered.js';
import { ledgersOf } from '../../inspect/thread-parts.js';
import { exactJson } from '../../inspect/value-json.js';
import { REMEMBERED } from '../../state/rows/remembered-states.js';
import { LINES_VERSION, type Totals } from '../line-format.js';
import { checkQuiet } from './quiet.js';
import { keyLines, threadLines } from './state-lines.js';

export interface ExportListener {
  /** It is kept up to date. */
  readonly totals: Totals;
  onProgress(share: number): void;
  warn(message: string): void;
}

/** For the keys that are in memory at once. */
const MEMORY_BYTES = 2 ** 24;

/** It throws at once if the checkpoint is not quiet. The same state always gives the same lines, in the same order. */
export function exportLines(folder: Folder, checkpoint: Checkpoint, listener: ExportListener): Iterable<string> {
  const ledgers = ledgersOf(folder, checkpoint);
  checkQuiet(folder, checkpoint, ledgers, listener.warn);
  return counting(allLines(folder, checkpoint, ledgers, listener), listener.totals);
}

function* allLines(
  folder: Folder,
  checkpoint: Checkpoint,
  ledgers: readonly Ledger[],
  { totals, onProgress }: ExportListener,
): Iterable<string> {
  const { catalog, host } = checkpoint;
  yield headerLine(checkpoint);
  for (const actor of appActors(catalog)) yield actorLine(actor, ledgers);
  for (const { source, split, position, watermarks } of ledgers.flatMap(({ splits }) => splits).sort(bySplit)) {
    totals.splits++;
    yield exactJson({
      type: 'split',
      source,
      split,
      position: openCodec.decode(position),
      watermarks: watermarks.map(markFields),
    });
  }
  for (const mark of host.watermarks) yield exactJson({ type: 'watermark', ...markFields(mark) });
  for (const [thread, ledger] of ledgers.entries()) yield* ledgerLines(thread, ledger);
  yield* threadLines(folder, checkpoint);
  yield* letterLines(folder, checkpoint);
  for (const key of scanKeys(folder, checkpoint, { keepsValues: true, memoryBytes: MEMORY_BYTES, onProgress })) {
    if (catalog[key.actor].name === REMEMBERED) {
      for (const { type, actor, ...rest } of memoriesIn(key, catalog[key.actor]))
        yield exactJson({ type, actor, key: key.key, ...rest });
      continue;
    }
    totals.keys++;
    totals.timers += key.timers.length;
    yield* keyLines(key, catalog[key.actor]);
  }
  yield exactJson({ type: 'end' });
}

function headerLine(checkpoint: Checkpoint): string {
  const { id, takenAt, format, parts, host, formerNames } = checkpoint;
  return exactJson({
    type: 'export',
    version: LINES_VERSION,
    keyGroups: keyGroupsOf(checkpoint),
    threads: parts.length,
    job: checkpoint.job ?? checkpoint.system,
    checkpoint: id,
    format,
    takenAt,
    isCommitted: checkpoint.isCommitted === true,
    highestTimestamp: timeOrNull(host.highestTimestamp),
    ...(formerNames && { formerNames }),
  });
}

/** Threads may have stood at different watermarks. With no mail to handle first, a restore takes the highest for all. */
function actorLine({ name, keyed, perThread, settings }: CatalogActor, ledgers: readonly Ledger[]): string {
  const floors = ledgers.flatMap(({ floors }) => floors.filter(([actor]) => actor === name));
  const watermark = timeOrNull(floors.reduce((highest, floor) => Math.max(highest, floor[3]), -Infinity));
  const states = [...keyed, ...perThread].map(({ name, kind, version, stamps }) => ({
    name,
    kind,
    version,
    ...(stamps && { ttl: stamps }),
  }));
  return exactJson({ type: 'actor', name, states, ...(settings && { settings }), watermark });
}

function* ledgerLines(thread: number, { watermarks, prepared, letters = [] }: Ledger): Iterable<string> {
  for (const mark of watermarks) yield exactJson({ type: 'watermark', thread, ...markFields(mark) });
  for (const [sink, value] of prepared)
    yield exactJson({ type: 'sink', sink, thread, prepared: openCodec.decode(value) });
  for (const letter of letters) yield exactJson({ type: 'fault', thread, letter });
}

function* letterLines(folder: Folder, checkpoint: Checkpoint): Iterable<string> {
  const { letters, erasures } = readLetters(folder, checkpoint, openCodec);
  for (const bytes of letters) {
    const { head, message } = splitLetter(bytes, openCodec);
    const fields = Object.entries(head).filter(([, value]) => value !== undefined);
    yield exactJson({ type: 'letter', ...Object.fromEntries(fields), message: openCodec.decode(message) });
  }
  for (const erasure of erasures) yield exactJson({ type: 'erasure', ...erasure });
}

function markFields([route, watermark, strays]: RouteMark): object {
  return { flow: JSON.parse(route) as unknown, watermark: timeOrNull(watermark), ...(strays && { strays }) };
}

function timeOrNull(time: number): number | null {
  return time === -Infinity ? null : time;
}

function bySplit(a: Ledger['splits'][number], b: Ledger['splits'][number]): number {
  return (a.source === b.source ? a.split < b.split : a.source < b.source) ? -1 : 1;
}

function* counting(lines: Iterable<string>, totals: Totals): Iterable<string> {
  for (const line of lines) {
    totals.lines++;
    yield line;
  }
}
