/** Keyloom's side of the comparisons of joins. Its Java twin is Joins.java. */
import { asOfJoin, type Flow, from, join } from 'keyloom';
import { type Event, keyOf } from '../routing/events.js';

export type Line = [key: string, text: string];

export type JoinProgram =
  | readonly [`join within ${'inner' | 'left' | 'full'}`, before: number, after: number]
  | readonly [`join window ${'inner' | 'left' | 'full'}`, size: number]
  | readonly ['join unbounded' | 'join as of'];

/** Events with an even value are the left side. */
export function buildJoin([program, first, second]: JoinProgram, events: Flow<Event>) {
  const name = 'joined';
  const [, bound, kind] = program.split(' ') as [string, string, 'full'];
  const actor =
    bound === 'within'
      ? join<Event, Event>({ name, kind, within: { before: first!, after: second! } })
      : bound === 'window'
        ? join<Event, Event>({ name, kind, window: first })
        : bound === 'unbounded'
          ? join<Event, Event>({ name })
          : asOfJoin<Event, Event>({ name });
  const label = (event?: Event) => (event ? `${event.at}/${event.value}` : '-');
  const side = (isLeft: boolean) => events.filter(({ value }) => (value % 2 === 0) === isLeft).keyBy(keyOf);
  return {
    routes: [side(true).to(actor.commands.left), side(false).to(actor.commands.right)],
    outputs: [from(actor.outputs.pairs).map(({ key, left, right }): Line => [key, `${label(left)} & ${label(right)}`])],
  };
}
