/** What an actor's runner needs from its way of running turns, be that synchronous or async. */
import type { CommandTable } from '../../../actors/commands.js';
import type { Timer } from '../../../actors/context.js';
import type { WireCodec } from '../../codec/wire/wire-codec.js';
import type { KeyTrail } from '../../protocol/key-trail.js';
import type { ThreadState } from '../../state/handles/thread-state.js';
import { ownTag } from '../../time/repeating.js';
import { SPINS } from '../../time/timer-records.js';
import { type Domain, EVENT, type TimerTable } from '../../time/timer-table.js';
import type { Frame } from '../../transport/frame.js';
import type { ActorTime } from '../actor/actor-time.js';
import type { Firing } from '../actor/actor-timers.js';
import type { Failures } from '../actor/failures.js';
import type { Outlet } from '../actor/outlet.js';
import type { Tickets } from '../actor/tickets.js';
import type { WaitingMail } from '../actor/waiting-mail.js';
import type { TurnTargets } from './turn.js';
import type { ContextSources } from './turn-context.js';

/** What it takes to run a handler. Each part owns its fields, and the turns only call them. */
export interface TurnSetting extends TurnTargets, ContextSources {
  readonly commands: CommandTable;
  readonly outlet: Outlet;
  readonly time: ActorTime;
  readonly threadState: ThreadState;
  readonly failures: Failures;
  readonly tickets: Tickets;
  readonly codec: WireCodec;
  readonly trail: KeyTrail;
  /** Undefined unless the actor has `order: 'event-time'`. */
  readonly waiting: WaitingMail | undefined;
}

export interface Turns {
  /** `frame` is valid only during the call. */
  receive(frame: Frame, slot: number, lateBy: number): void;
  /** The timer has been taken from its queue. */
  fire(timer: number, domain: Domain): void;
}

export function firingOf(timers: TimerTable, timer: number, domain: Domain): Firing {
  const { records } = timers;
  return { domain, timestamp: records.timestampOf(timer), tag: timers.tagOf(timer), spins: records.get(timer, SPINS) };
}

/** The timer as `onTimer` gets it. */
export function timerOf({ domain, timestamp, tag }: Firing): Timer {
  return { timestamp, domain: domain === EVENT ? 'event' : 'processing', tag: ownTag(tag) };
}
