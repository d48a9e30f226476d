/** What was found wrong with the state of one actor, until it is reported. It is found where no mail may be sent. */
import { show } from '../../../actors/checks/errors.js';
import { DROPPED } from '../../codec/stored/salvage.js';
import { MAX_PACKED_BYTES } from '../../codec/stored/storable.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';

/** An oversized entry is written by checkpoint after checkpoint. This many are remembered as reported. */
const MAX_KNOWN_OVERSIZED = 1024;

export interface StatePlace {
  readonly state: string;
  /** Undefined for state that is kept per thread. */
  readonly key: string | undefined;
  /** Such as `state.cart.items[2]`. */
  readonly path: string;
}

export interface StateFault extends StatePlace {
  readonly actor: string;
  readonly code: string;
  readonly text: string;
}

export class StateFaults {
  /** Emptied in every round of the thread, or once a checkpoint has written all state. So it holds less than the state does. */
  private found: StateFault[] = [];
  private readonly oversized = new Set<string>();

  constructor(
    private readonly actor: string,
    readonly codec: StoredCodec,
  ) {}

  get areWaiting(): boolean {
    return this.found.length > 0;
  }

  /** What can be stored of a value, or `DROPPED`. It notes the fault, if there is one. */
  salvage(value: unknown, place: StatePlace): unknown {
    const { value: rest, loss } = this.codec.salvage(value, place.path);
    if (!loss) return rest;
    const others = ['', ', as was one more part'][loss.count - 1] ?? `, as were ${loss.count - 1} more parts`;
    const remedy = rest === DROPPED ? 'Store plain data.' : 'Put only plain data into an object that is in state.';
    this.note({ ...place, path: loss.path }, loss.code, `${loss.reason}, and was dropped${others}. ${remedy}`);
    return rest;
  }

  /** A deep copy for an async turn. With `mayDrop` it leaves out what cannot be stored, so the key is not stuck. */
  copyForTurn(value: unknown, mayDrop: boolean, place: () => StatePlace): unknown {
    try {
      return this.codec.copy(value, 'value');
    } catch {
      const rest = mayDrop ? this.salvage(value, place()) : value;
      return this.codec.copy(rest === DROPPED ? value : rest, place().path);
    }
  }

  noteOversized(place: StatePlace): void {
    const id = JSON.stringify([place.key, place.path]);
    if (this.oversized.has(id)) return;
    if (this.oversized.size === MAX_KNOWN_OVERSIZED) this.oversized.clear();
    this.oversized.add(id);
    const remedy = 'Keep a collection that grows in listState or mapState.';
    this.note(place, 'LIMIT_EXCEEDED', `has grown past the limit of 16 MiB, and was stored as it is. ${remedy}`);
  }

  take(): StateFault[] {
    const { found } = this;
    this.found = [];
    return found;
  }

  private note(place: StatePlace, code: string, what: string): void {
    const { actor } = this;
    const key = place.key === undefined ? '' : ` for key ${show(place.key)}`;
    const text = `In state ${show(place.state)} of actor ${show(actor)}${key}, ${place.path} ${what}`;
    this.found.push({ ...place, actor, code, text });
  }
}

/** Given the bytes of a value in the stored encoding, whose header takes up to six. */
export function isOversized(bytes: number): boolean {
  return bytes > MAX_PACKED_BYTES + 6;
}
