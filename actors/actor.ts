/** Actors: a name, the state that each key keeps, and the handlers that run its turns. */
import { type Duration, durationMs } from './checks/duration.js';
import { KeyloomError, show } from './checks/errors.js';
import {
  badOption,
  checkBoolean,
  checkChoice,
  checkHooks,
  checkInteger,
  checkName,
  checkObject,
  checkOptions,
  type Hook,
} from './checks/options.js';
import { checkRenames } from './checks/renames.js';
import { checkHandlers, type CommandsOf, type Handler, type Handlers } from './commands.js';
import type { Context, ThreadContext, Timer } from './context.js';
import { bindOutput, output, type Output, type OutputSchema, type OutputSpec } from './output.js';
import type { Accumulators } from './parts.js';
import type { Recipient } from './recipient.js';
import { type Retry, retrySpec, type RetrySpec } from './retry.js';
import type { StateSchema, StateSpec } from './state/descriptors.js';

export interface ActorDefinition<M, R, S extends StateSchema, O extends OutputSchema, B, X> {
  /** Stored state is found by this name and the names in `state`. */
  name: string;
  /** The name that this actor was stored under. Its timers, watermarks, mail in flight and dead letters follow. */
  renamedFrom?: string | undefined;
  state?: S | undefined;
  outputs?: O | undefined;
  /**
   * Default 'arrival'. 'event-time' holds timestamped messages until the watermark reaches them, and then runs them and
   * the key's timers by timestamp, messages first. Late messages go to `late`.
   */
  order?: 'arrival' | 'event-time' | undefined;
  /** What follows once a turn has thrown and been undone. Default 'dead-letter'; 'fail' stops the system. */
  onError?: 'dead-letter' | 'fail' | undefined;
  /** Lets handlers return promises. On by default if one of them is declared `async`. */
  async?: boolean | undefined;
  /** How many async turns may be pending per thread. Default 256. */
  concurrency?: number | undefined;
  /** How long an async turn may take. Default '30s'. */
  timeout?: Duration | undefined;
  /** Runs a turn again that threw or timed out, while the key's later mail waits. It makes the actor async. */
  retry?: Retry | undefined;
  /** How long the reply to an `ask` with an `idempotencyKey` is kept. Default '24h'. */
  rememberReplies?: Duration | undefined;
  /** Runs on each thread before its first turn, and gives `ctx.resource`. Put it above `receive` for the types. */
  open?: Hook<[context: ThreadContext<S, undefined>], X | Promise<X>>;
  /** Handles one message for one key. What it returns is the reply to `ask`. Optional with `commands`. */
  receive?: Hook<[message: M, context: Context<S, O, X>], R>;
  onTimer?: Hook<[timer: Timer, context: Context<S, O, X>], void | Promise<void>>;
  onBroadcast?: Hook<[message: B, context: ThreadContext<S, X>], void>;
  onCheckpoint?: Hook<[id: number, context: ThreadContext<S, X>], void>;
  onCheckpointComplete?: Hook<[id: number, context: ThreadContext<S, X>], void>;
  close?: Hook<[context: ThreadContext<S, X>], void | Promise<void>>;
}

export interface Actor<M, R, S extends StateSchema, O extends OutputSchema, B = never, C = {}> extends Recipient<M, R> {
  readonly outputs: O;
  /** Each goes wherever an actor goes: `send`, `ask` and the end of a flow. They share the key's state and mailbox. */
  readonly commands: C;
  readonly late: Output<{ key: string; message: M; timestamp: number; command?: string }>;
  readonly types?: { state: S; broadcast: (message: B) => void };
}

export type AnyDefinition = ActorDefinition<unknown, unknown, StateSchema, OutputSchema, unknown, unknown> & {
  commands?: Record<string, Handler>;
};

/** An actor as the runtime sees it. */
export interface ActorSpec {
  readonly kind: 'actor';
  readonly name: string;
  readonly outputs: Record<string, OutputSpec>;
  readonly commands: Record<string, CommandSpec>;
  readonly late: OutputSpec;
  readonly definition: AnyDefinition;
  readonly states: readonly (StateSpec & { readonly name: string })[];
  /** Present if handlers may return promises. */
  readonly async:
    { readonly concurrency: number; readonly timeoutMs: number; readonly retry: RetrySpec | undefined } | undefined;
  readonly rememberRepliesMs: number;
  /** Present if the actor is a window, or a join that goes by event time. */
  readonly windowing?: Windowing;
}

/** One of `actor.commands`. */
export interface CommandSpec {
  readonly kind: 'actor';
  /** The actor's. */
  readonly name: string;
  readonly actor: ActorSpec;
  readonly command: string;
}

/** What gives a window's stored bounds and timers their meaning. Every open window has a timer. */
export interface Windowing {
  /** A join holds records where a window is open, and errors say so. */
  readonly isJoin?: true;
  /** By option, with durations in milliseconds. Checkpoints record them, and none may change while a window is open. */
  readonly settings: Readonly<Record<string, string | number>>;
  /** A join has none. */
  readonly accumulators?: Accumulators;
  /** What keeps the key's later windows going after a timer's turn has failed. Each is tried in a turn, until one succeeds. */
  readonly afterFailure?: readonly ((timer: Timer, context: never) => void)[];
  /** Whether open windows can go on although a setting differs from what was stored. */
  accepts(setting: string, stored: string | number | undefined): boolean;
  /** False for a timer that may outlast its window. */
  showsOpenWindow(timer: Timer): boolean;
  /** For a checkpoint that has not recorded them: false if these settings cannot have left a key like this. */
  couldHaveLeft(timers: readonly Timer[], state: () => Record<string, unknown>): boolean;
}

const HOOKS = ['open', 'onTimer', 'onBroadcast', 'onCheckpoint', 'onCheckpointComplete', 'close'] as const;
const SETTINGS = [
  'name',
  'renamedFrom',
  'state',
  'outputs',
  'order',
  'onError',
  'async',
  'concurrency',
  'timeout',
  'retry',
  'rememberReplies',
];

/** `commands` are named handlers, each with a message type and a reply type of its own. */
export function defineActor<
  M = never,
  R = void,
  S extends StateSchema = {},
  O extends OutputSchema = {},
  B = never,
  X = undefined,
  C = {},
>(
  definition: ActorDefinition<M, R, S, O, B, X> & { commands: C & Handlers<S, O, X> },
): Actor<M, Awaited<R>, S, O, B, CommandsOf<C>>;
export function defineActor<
  M,
  R = void,
  S extends StateSchema = {},
  O extends OutputSchema = {},
  B = never,
  X = undefined,
>(definition: ActorDefinition<M, R, S, O, B, X> & { receive: unknown }): Actor<M, Awaited<R>, S, O, B>;
export function defineActor(definition: AnyDefinition): unknown {
  checkOptions('defineActor', definition, [...SETTINGS, 'receive', 'commands', ...HOOKS]);
  const name = checkName('The name of an actor', definition.name);
  const where = `actor ${show(name)}`;
  checkHandlers(where, definition);
  checkHooks(where, definition, HOOKS);
  checkChoice(`order of ${where}`, definition.order ?? 'arrival', ['arrival', 'event-time']);
  checkChoice(`onError of ${where}`, definition.onError ?? 'dead-letter', ['dead-letter', 'fail']);

  if (definition.renamedFrom !== undefined) checkName(`renamedFrom of ${where}`, definition.renamedFrom);

  const states = statesOf(where, definition);
  checkRenames(`states of ${where}`, states);
  const rememberRepliesMs = durationMs(`rememberReplies of ${where}`, definition.rememberReplies ?? '24h', 1);
  const actor = { kind: 'actor', name, definition, states, rememberRepliesMs, async: asyncOf(where, definition) };
  const commands = Object.keys(definition.commands ?? {}).map(
    (command) => [command, { kind: 'actor', name, actor, command }] as const,
  );
  return Object.assign(actor, {
    commands: Object.fromEntries(commands),
    outputs: outputsOf(where, definition, actor),
    late: bindOutput(output(), `${JSON.stringify(name)}.late`, actor),
  });
}

/** A command stands for its actor. */
export function actorSpec(where: string, given: unknown): ActorSpec {
  const actor = ((given as Partial<CommandSpec> | undefined)?.actor ?? given) as Partial<ActorSpec> | undefined;
  if (actor?.kind === 'actor' && actor.definition) return actor as ActorSpec;
  throw new KeyloomError('UNKNOWN_ACTOR', `${where} needs an actor from defineActor, but was given ${show(given)}.`);
}

/** The name of the command that a recipient stands for, or undefined for `receive`. */
export function commandOf(where: string, recipient: unknown): string | undefined {
  const { name, definition, commands } = actorSpec(where, recipient);
  const { command } = recipient as Partial<CommandSpec>;
  if (command !== undefined || definition.receive) return command;
  throw new KeyloomError(
    'NO_HANDLER',
    `${where} was given actor ${show(name)}, which has no receive. Pass one of its commands: ` +
      `${Object.keys(commands)
        .map((each) => `commands.${each}`)
        .join(', ')}.`,
  );
}

function statesOf(where: string, { state = {} }: AnyDefinition): ActorSpec['states'] {
  checkObject(`state of ${where}`, state);
  return Object.entries(state as Record<string, StateSpec>).map(([name, spec]) => {
    if (!spec?.stateKind) throw badOption(`State ${show(name)} of ${where}`, 'a descriptor such as valueState()', spec);
    return { ...spec, name };
  });
}

function outputsOf(where: string, { name: actor, outputs = {} }: AnyDefinition, owner: object): ActorSpec['outputs'] {
  checkObject(`outputs of ${where}`, outputs);
  const bound = Object.entries(outputs).map(([name, declared]) => {
    if (declared?.kind !== 'output') throw badOption(`Output ${show(name)} of ${where}`, 'made by output()', declared);
    return [name, bindOutput(declared, `${JSON.stringify(actor)}.outputs.${name}`, owner)] as const;
  });
  return Object.fromEntries(bound);
}

function asyncOf(where: string, definition: AnyDefinition): ActorSpec['async'] {
  const { receive, commands = {}, onTimer, concurrency, timeout, retry } = definition;
  const declared = [receive, onTimer, ...Object.values(commands)].some(
    (handler) => handler?.constructor.name === 'AsyncFunction',
  );
  if (checkBoolean(`async of ${where}`, definition.async ?? (declared || retry !== undefined))) {
    return {
      concurrency: checkInteger(`concurrency of ${where}`, concurrency ?? 256, 1),
      timeoutMs: durationMs(`timeout of ${where}`, timeout ?? '30s', 1),
      retry: retry === undefined ? undefined : retrySpec(`retry of ${where}`, retry),
    };
  }
  if (retry !== undefined) {
    throw new KeyloomError(
      'BAD_OPTION',
      `retry makes an actor async, and ${where} has async: false. Remove one of them.`,
    );
  }
  if (concurrency === undefined && timeout === undefined) return undefined;
  throw new KeyloomError(
    'BAD_OPTION',
    `concurrency and timeout apply to async handlers, and ${where} has none. Remove them, or set async: true.`,
  );
}
