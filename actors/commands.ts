/** The handlers that take an actor's messages: `receive`, and its named commands. */
import { KeyloomError, show } from './checks/errors.js';
import { badOption, checkFunction, checkName, checkObject } from './checks/options.js';
import type { Context } from './context.js';
import type { OutputSchema } from './output.js';
import type { Recipient } from './recipient.js';
import type { StateSchema } from './state/descriptors.js';

export type Handlers<S extends StateSchema, O extends OutputSchema, X> = Record<
  string,
  (message: never, context: Context<S, O, X>) => unknown
>;

export type CommandsOf<C> = {
  readonly [N in keyof C]: C[N] extends (message: infer M, context: never) => infer R
    ? Recipient<M, Awaited<R>>
    : never;
};

export type Handler = (message: unknown, context: Context<StateSchema, OutputSchema>) => unknown;

/** The number of `receive`. Commands count from 1. */
export const RECEIVE = 0;

/** The commands that every actor has, for `System`. As mail, they keep their order with messages and get through crashes. */
export const BuiltIn = { setState: '(set state)', delete: '(delete)', timer: '(timer)', discard: '(discard)' } as const;
export type BuiltIn = (typeof BuiltIn)[keyof typeof BuiltIn];
const BUILT_INS: readonly string[] = Object.values(BuiltIn);

export const RUN_BUILT_IN = Symbol.for('keyloom.runBuiltIn');

/** What a context offers to the built-in commands alone. */
export interface RunsBuiltIns {
  [RUN_BUILT_IN](name: BuiltIn, message: unknown): unknown;
}

/** What has handlers: an actor's definition. */
interface Handling {
  readonly name: string;
  readonly receive?: Handler;
  readonly commands?: Readonly<Record<string, Handler>>;
}

/**
 * One actor's handlers by number. Frames carry the number, and all that is stored has the name, so commands may be
 * added and reordered between runs.
 */
export class CommandTable {
  readonly handlers: Handler[];
  /** Undefined for `receive`. */
  readonly names: (string | undefined)[];
  private readonly declared: number;

  constructor(private readonly definition: Handling) {
    const { receive, commands = {} } = definition;
    const own = Object.values(commands).map((handler) => handler.bind(commands));
    this.names = [undefined, ...Object.keys(commands), ...BUILT_INS];
    this.handlers = [
      receive?.bind(definition) ?? this.refusal(undefined),
      ...own,
      ...Object.values(BuiltIn).map(builtIn),
    ];
    this.declared = this.names.length;
  }

  /** Stored mail may name a command that is gone. That gets a number on this thread, and a handler that throws. */
  numberOf(name: string | undefined): number {
    const known = this.names.indexOf(name);
    if (known >= 0) return known;
    this.handlers.push(this.refusal(name));
    return this.names.push(name) - 1;
  }

  isGone(command: number): boolean {
    return command === RECEIVE ? !this.definition.receive : command >= this.declared;
  }

  /** Whether its failure is one of the app's code, and so falls under `onError`. */
  runsAppCode(command: number): boolean {
    const name = this.names[command];
    return !this.isGone(command) && (name === BuiltIn.timer || !BUILT_INS.includes(name!));
  }

  private refusal(name: string | undefined): Handler {
    const what = name === undefined ? 'receive' : `command ${show(name)}`;
    return () => {
      throw new KeyloomError(
        'NO_HANDLER',
        `This message was stored for ${what} of actor ${show(this.definition.name)}, which no longer has that. ` +
          'Declare it again to retry the message.',
      );
    };
  }
}

function builtIn(name: BuiltIn): Handler {
  return (message, context) => (context as unknown as RunsBuiltIns)[RUN_BUILT_IN](name, message);
}

export function checkHandlers(where: string, { receive, commands = {} }: Handling): void {
  checkObject(`commands of ${where}`, commands);
  for (const [name, handler] of Object.entries(commands)) {
    if (BUILT_INS.includes(name))
      throw badOption(`The name of a command of ${where}`, 'one that Keyloom does not use', name);
    checkFunction(`Command ${show(checkName(`The name of a command of ${where}`, name))} of ${where}`, handler);
  }
  if (receive !== undefined || Object.keys(commands).length === 0) checkFunction(`receive of ${where}`, receive);
}

/** An actor's index and a command's number in one integer, as the mailer takes them. For `receive` it is the index. */
export function addressOf(actor: number, command: number): number {
  return actor | (command << 16);
}

export function actorAt(address: number): number {
  return address & 0xffff;
}

export function commandAt(address: number): number {
  return address >>> 16;
}
