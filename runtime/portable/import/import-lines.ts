/** Makes a savepoint from a file of JSON Lines, in one pass and in bounded memory. If it fails, it leaves no file behind. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { Graph } from '../../../actors/graph.js';
import type { Folder } from '../../checkpoint/folder/folder.js';
import { cannotWrite, checkEmpty } from '../../checkpoint/store.js';
import { ClassRegistry } from '../../codec/stored/classes.js';
import { openCodec } from '../../inspect/open-codec.js';
import { REMEMBERED } from '../../state/rows/remembered-states.js';
import { Totals } from '../line-format.js';
import { Declarations } from './declarations.js';
import { type Header, headerIn, newHeader } from './header.js';
import type { ImportContext } from './key-record.js';
import { SavepointDraft } from './savepoint-draft.js';
import { atLine, badLine } from './text/bad-line.js';
import { Fields } from './text/fields.js';
import { fileLines, type TextFile } from './text/file-lines.js';
import { JsonObjects } from './text/json-objects.js';
import { mustBe, ValueMaker } from './text/json-value.js';

export interface ImportOptions {
  /** Of the app that will start from the savepoint. It declares what the lines do not, and they are checked against it. */
  readonly graph: Graph | undefined;
  /** In place of that of the export. */
  readonly keyGroups: number | undefined;
  /** No other import or system may have it. */
  readonly id: string;
  readonly now: number;
  /** If it throws, the import fails. */
  onProgress(share: number, activity: 'Reading' | 'Checking keys'): void;
  warn(message: string): void;
}

/** By the type of a line, for all but the first and the last. */
const READERS: Record<string, (draft: SavepointDraft, json: object, line: number) => void> = {
  key: (draft, json, line) => draft.addKey(json, line),
  actor: (draft, json) => draft.context.declarations.declare(json),
  thread: (draft, json) => draft.shares.addState(json),
  split: (draft, json) => draft.shares.addSplit(json),
  watermark: (draft, json) => draft.shares.addWatermark(json),
  sink: (draft, json) => draft.shares.addSink(json),
  fault: (draft, json) => draft.shares.addFault(json),
  letter: (draft, json) => draft.letters.addLetter(json),
  erasure: (draft, json) => draft.letters.addErasure(json),
  reply: (draft, json, line) => draft.addMemory(json, 'replies', line),
  'failed-turn': (draft, json, line) => draft.addMemory(json, 'records', line),
};

/** `target` must be empty. */
export async function importLines(file: TextFile, target: Folder, options: ImportOptions): Promise<Totals> {
  checkEmpty(target);
  const run = new Import(file, target, options);
  try {
    return await run.finish(await run.read());
  } catch (error) {
    await run.draft?.discard();
    throw cannotWrite('SAVEPOINT_FAILED', target, error);
  }
}

class Import {
  /** It is made at the first line, which may be a header. */
  draft: SavepointDraft | undefined = undefined;
  /** Lines that began with a header are whole only if they have its end too. */
  private isEndOwed = false;
  private readonly context: ImportContext;

  constructor(
    private readonly file: TextFile,
    private readonly target: Folder,
    private readonly options: ImportOptions,
  ) {
    const { graph, now } = options;
    const registered = graph && new ClassRegistry(graph.classes);
    const maker = new ValueMaker((name) => {
      if (registered && !registered.has(name))
        throw badLine(`The app registers no class ${show(name)}. Add it to classes in defineApp.`);
      return openCodec.classes.prototypeOf(name);
    });
    this.context = { declarations: new Declarations(graph), maker, totals: new Totals(), now };
  }

  async read(): Promise<SavepointDraft> {
    const { name } = this.file;
    const objects = new JsonObjects();
    const naming = (work: () => void): void => {
      try {
        work();
      } catch (error) {
        throw atLine(name, objects.line, error);
      }
    };
    for await (const { lines, share } of fileLines(this.file)) {
      naming(() => {
        for (const text of lines) for (const json of objects.read(text)) this.take(json, objects.line);
      });
      await this.draft?.breathe();
      this.options.onProgress(share, 'Reading');
    }
    naming(() => objects.end());
    if (!this.draft)
      throw new KeyloomError('BAD_FILE', `${name} is empty. If an export was to write it, see why that failed.`);
    if (!this.isEndOwed) return this.draft;
    throw new KeyloomError(
      'BAD_FILE',
      `${name} lacks the line {"type":"end"}, so the export may have been cut short. Export again. If you removed that line yourself, put it back.`,
    );
  }

  async finish(draft: SavepointDraft): Promise<Totals> {
    const { declarations, totals } = this.context;
    const twice = await draft.register.findDuplicate((share) => this.options.onProgress(share, 'Checking keys'));
    if (twice) {
      const { name } = declarations.all[twice.actor];
      const what = name === REMEMBERED ? 'This reply or turn' : `Key ${show(twice.key)} of actor ${show(name)}`;
      throw atLine(
        this.file.name,
        twice.line,
        badLine(`${what} is also on line ${twice.firstLine}. Merge the two, or remove one.`),
      );
    }
    await draft.commit();
    const guessed = declarations.all.filter(({ knownFrom, keyed }) => knownFrom === 'use' && keyed.length > 0);
    for (const { name, keyed } of guessed) {
      this.options.warn(
        `No line declares actor ${show(name)}, so each of its states (${keyed.map((state) => show(state.name)).join(', ')}) ` +
          'is a value state of version 1. If the app says otherwise, import again with --app.',
      );
    }
    return totals;
  }

  private take(json: object, line: number): void {
    const { type = 'key' } = json as { type?: unknown };
    this.context.totals.lines++;
    if (type === 'export') {
      if (this.draft)
        throw badLine('A line of type "export" must be the first. Import one export at a time, in its own order.');
      this.isEndOwed = true;
      return void this.begin((usual) => headerIn(json, usual));
    }
    const draft = this.draft ?? this.begin((usual) => usual);
    if (type === 'end') return this.end(json);
    if (typeof type === 'string' && Object.hasOwn(READERS, type)) return READERS[type](draft, json, line);
    throw mustBe('type', `one of export, ${Object.keys(READERS).join(', ')}, end`, type);
  }

  private begin(headerFrom: (usual: Header) => Header): SavepointDraft {
    const { id, now, keyGroups } = this.options;
    const header = headerFrom(newHeader(id, now));
    return (this.draft = new SavepointDraft(
      this.target,
      { ...header, keyGroups: keyGroups ?? header.keyGroups },
      id,
      this.context,
    ));
  }

  /** Lines may follow, as when they are appended to an export. */
  private end(json: object): void {
    new Fields(json, ['type']);
    this.isEndOwed = false;
  }
}
