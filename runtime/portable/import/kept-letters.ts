/** Writes the dead letters that are kept for retrying to a segment of their own, as they come. */
import { show } from '../../../actors/checks/errors.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import type { Span } from '../../checkpoint/log/format.js';
import { SegmentLog } from '../../checkpoint/log/segment-log.js';
import { type Erasure, letterChunks, type LetterHead } from '../../checkpoint/log/stored-letters.js';
import { openCodec } from '../../inspect/open-codec.js';
import { badLine } from './text/bad-line.js';
import { Fields } from './text/fields.js';
import type { ValueMaker } from './text/json-value.js';

const LETTER_FIELDS = ['type', 'id', 'at', 'kind', 'from', 'key', 'command', 'error', 'retry', 'message'];
const KINDS = ['message', 'timer', 'broadcast', 'record', 'state'] as const;

export class KeptLetterLog {
  readonly log: SegmentLog;
  private readonly ids = new Set<string>();

  constructor(
    folder: Folder,
    readonly file: string,
    private readonly maker: ValueMaker,
  ) {
    this.log = new SegmentLog(folder, () => file, { from: 0, to: 0 });
  }

  addLetter(json: object): void {
    const line = new Fields(json, LETTER_FIELDS);
    const valueOf = (name: string): unknown => this.maker.make(line.raw(name), name);
    const id = line.text('id');
    if (this.ids.has(id)) throw badLine(`Dead letter ${show(id)} is given twice. Remove one of its lines.`);
    this.ids.add(id);
    const error = new Fields(line.raw('error'), ['name', 'message', 'stack', 'code'], 'error');
    for (const name of ['name', 'message']) error.text(name);
    if (line.has('retry'))
      new Fields(line.raw('retry'), ['timestamp', 'isFromDeadLetter', 'ticket', 'flow'], 'retry').raw('timestamp');
    const head = {
      id,
      at: line.timestamp('at'),
      kind: line.choice('kind', KINDS),
      from: line.text('from'),
      key: line.has('key') ? line.text('key') : undefined,
      ...(line.has('command') && { command: line.text('command') }),
      error: valueOf('error'),
      ...(line.has('retry') && { retry: valueOf('retry') }),
    } as LetterHead;
    const bytes = Buffer.concat([openCodec.encode(head, 'letter'), openCodec.encode(valueOf('message'), 'message')]);
    this.append([bytes], []);
  }

  addErasure(json: object): void {
    const line = new Fields(json, 'id' in json ? ['type', 'id'] : ['type', 'from', 'keyHash', 'at']);
    const erasure = line.has('id')
      ? { id: line.text('id') }
      : { from: line.text('from'), keyHash: line.text('keyHash'), at: line.timestamp('at') };
    this.append([], [erasure]);
  }

  async finish(): Promise<Span[]> {
    const extents = await this.log.sync();
    await this.log.close();
    return extents.map(({ file, start, end }) => ({ file, start, end }));
  }

  private append(added: Uint8Array[], erasures: Erasure[]): void {
    for (const chunk of letterChunks({ added, removed: [], erasures }, openCodec)) this.log.append(chunk);
  }
}
