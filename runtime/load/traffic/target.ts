/** The actor or input under load, and how to learn that a message to it has had its turn. */
import type { ActorSpec } from '../../../actors/actor.js';
import type { AppSpec } from '../../../actors/app.js';
import type { RouteSpec } from '../../../actors/flow.js';
import type { Input } from '../../../actors/source.js';
import type { RunningSystem } from '../../host/running-system.js';
import { Random } from '../../testing/random.js';
import type { Plan } from '../plan.js';

export interface Target {
  /** Whether each message is timed. Otherwise timing costs extra, and only a sample is. */
  readonly timesAll: boolean;
  /** Returns false if the system wants no more for now. */
  deliver(key: string, message: unknown): boolean;
  /** `handled` resolves after the turn, and rejects only for a failed ask. A record that leads to no turn has none. */
  deliverTimed(key: string, message: unknown): { isOpen: boolean; handled: Promise<unknown> | undefined };
  ready(): Promise<void>;
}

/** `app` is what to start in place of the plan's own. */
export function prepareTarget({ app, to, settings }: Plan): { app: AppSpec; in(system: RunningSystem): Target } {
  if (to.kind === 'input') {
    const tap = new InputTap(to);
    return { app: tap.into(app), in: (system) => pushing(system, to, tap) };
  }
  const { call } = settings;
  return { app, in: (system) => (call === 'send' ? sending(system, to) : asking(system, to, call === 'durable-ask')) };
}

/** A receipt fails when the system does, which the sender hears of anyway, or for a key that made a dead letter. */
const ignore = (): void => {};

function sending(system: RunningSystem, actor: ActorSpec): Target {
  return {
    timesAll: false,
    deliver: (key, message) => system.send(actor, key, message),
    deliverTimed: (key, message) => ({
      isOpen: system.send(actor, key, message),
      handled: system.receipt(actor, key).catch(ignore),
    }),
    ready: () => system.ready(),
  };
}

function asking(system: RunningSystem, actor: ActorSpec, durable: boolean): Target {
  const options = durable ? undefined : { durable };
  return {
    ...sending(system, actor),
    timesAll: true,
    deliverTimed: (key, message) => ({ isOpen: true, handled: system.ask(actor, key, message, options) }),
  };
}

function pushing(system: RunningSystem, input: Input<unknown>, tap: InputTap): Target {
  return {
    timesAll: false,
    deliver: (_key, record) => system.push(input, record),
    deliverTimed(_key, record) {
      tap.open();
      const isOpen = system.push(input, record);
      const address = tap.close();
      if (!tap.leadsToKeys) return { isOpen, handled: system.settle().catch(ignore) };
      return { isOpen, handled: address && system.receipt(address.actor, address.key).catch(ignore) };
    },
    ready: () => system.ready(),
  };
}

interface Address {
  readonly actor: ActorSpec;
  readonly key: unknown;
}

/** Learns where a record goes. An input's flows run on the host, so the threads keep the app as it is. */
class InputTap {
  /** False if its flows lead only to sinks and broadcasts. */
  leadsToKeys = false;
  private seen: Address[] | undefined = undefined;
  private readonly random = new Random(0);

  constructor(private readonly input: Input<unknown>) {}

  into(app: AppSpec): AppSpec {
    const define: AppSpec['define'] = (args) => {
      const definition = app.define(args);
      // What is wrong with a definition is for `start` to say.
      if (!Array.isArray(definition?.flows)) return definition;
      return { ...definition, flows: definition.flows.map((route: RouteSpec) => this.tapped(route)) };
    };
    return { ...app, define };
  }

  open(): void {
    this.seen = [];
  }

  /** Where a message went since `open`. Of several, one at random. */
  close(): Address | undefined {
    const address = this.random.pick(this.seen!);
    this.seen = undefined;
    return address;
  }

  private tapped(route: RouteSpec): RouteSpec {
    if (route?.origin?.kind !== 'input' || route.origin.name !== this.input.name) return route;
    const { target } = route;
    if (target.kind !== 'keyed') return route;
    this.leadsToKeys = true;
    const keyOf = (record: unknown): unknown => {
      const key = target.keyOf(record);
      this.seen?.push({ actor: target.actor, key });
      return key;
    };
    return { ...route, target: { ...target, keyOf } };
  }
}
