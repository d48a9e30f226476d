/** The queries behind `system.state` and `system.scan`. */
import type { ActorSpec } from '../../../actors/actor.js';
import type { StoredCodec } from '../../codec/stored/stored-codec.js';
import { readView, type ShownTimers, type View, type Wanted } from '../../protocol/state-view.js';
import { END_OF_ORDER } from '../../state/keys/key-table.js';
import { Kind } from '../../transport/frame.js';
import type { Query } from './calls.js';

const MAX_PAGE_KEYS = 4096;
const PAGE_BYTES = 2 ** 20;

export function stateQuery(index: number, actor: ActorSpec, key: unknown, codec: StoredCodec): Query<View> {
  return { send: sender(index, key, 'state'), read: (frame) => readView(frame, actor, codec) };
}

/** For the dashboard: the state and the timers as of one instant. */
export function keyQuery(
  index: number,
  actor: ActorSpec,
  key: string,
  codec: StoredCodec,
): Query<{ view: View; timers: ShownTimers }> {
  return {
    send: sender(index, key, 'state and timers'),
    read: (frame) => ({ view: readView(frame, actor, codec), timers: codec.read(frame) as ShownTimers }),
  };
}

/** Waits where a state query would, and reads nothing, so its cost does not grow with the key's state. */
export function receiptQuery(index: number, key: unknown): Query<true> {
  return { send: sender(index, key, 'receipt'), read: () => true };
}

function sender(index: number, key: unknown, wanted: Wanted): Query<unknown>['send'] {
  return (port, envelope) => port.mailer.send(Kind.stateQuery, index, key, wanted, envelope);
}

interface Page {
  /** Where the next page starts. */
  to: number;
  bytes: number;
  entries: { order: number; key: string; view: View }[];
}

/** Every thread is asked for the same stretch of one order of keys, so a scan can go on across a rescale. */
export async function* scanKeys(
  index: number,
  actor: ActorSpec,
  codec: StoredCodec,
  ask: (query: Query<Page>) => Promise<Page>,
): AsyncIterable<[string, View]> {
  for (let from = 0, count = 8; from < END_OF_ORDER;) {
    const { to, bytes, entries } = await ask(pageQuery(index, actor, codec, from, count));
    for (const { order, key, view } of entries) if (order < to) yield [key, view];
    from = to;
    count = bytes < PAGE_BYTES ? Math.min(MAX_PAGE_KEYS, 2 * count) : Math.ceil(count / 2);
  }
}

function pageQuery(index: number, actor: ActorSpec, codec: StoredCodec, from: number, count: number): Query<Page> {
  let page: Page;
  let missing = 0;
  return {
    send(port, envelope) {
      page = { to: END_OF_ORDER, bytes: 0, entries: [] };
      missing = port.mesh.layout.threads;
      port.mailer.postToThreads(Kind.scanQuery, index, [from, count], envelope);
    },
    read(frame) {
      page.to = Math.min(page.to, frame.float64());
      page.bytes = Math.max(page.bytes, frame.next - frame.start);
      for (let keys = frame.int32(); keys > 0; keys--) {
        page.entries.push({
          order: frame.int32() >>> 0,
          key: frame.sized().toString(),
          view: readView(frame, actor, codec),
        });
      }
      return --missing === 0 ? page : undefined;
    },
  };
}
