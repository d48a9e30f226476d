/** Outputs: the named streams that an actor emits on, and the stream of dead letters. */
import { KeyloomError, show } from './checks/errors.js';

export interface Output<T> {
  readonly kind: 'output';
  readonly types?: { output: T };
}

export type OutputSchema = Record<string, Output<unknown>>;

/** Declares an output, for the `outputs` of an actor. */
export function output<T>(): Output<T> {
  const declared: DeclaredOutput = { kind: 'output', uses: [] };
  return declared;
}

export interface DeadLetter {
  /** No other dead letter has it, in any run. */
  id: string;
  /** When it was made, in epoch ms. */
  at: number;
  /** What failed. A 'record' failed in a source, a flow or a join, and 'state' reports a value that could not be stored. */
  kind: 'message' | 'timer' | 'broadcast' | 'record' | 'state';
  /** The name of the actor or source that it failed in. */
  from: string;
  key: string | undefined;
  /** The command that the message was for, if it was for one. */
  command?: string;
  message: unknown;
  error: { name: string; message: string; stack?: string; code?: string };
}

/** A dead letter as the runtime keeps it. One without `retry` cannot be retried. */
export interface FullLetter extends DeadLetter {
  readonly retry?: Redelivery;
}

/** What it takes, beyond the letter, to deliver its message again. */
export interface Redelivery {
  /** NaN if the message had none. */
  readonly timestamp: number;
  readonly isFromDeadLetter: boolean;
  /** Of a message or timer that has had a turn which left something behind. */
  readonly ticket?: Ticket;
  /** For a record: the id of its route, and the kinds of the steps that it had passed. */
  readonly flow?: { readonly route: string; readonly stepsDone: readonly string[] };
}

/** What leads a message to its earlier turns. `turn` names the record of one that has failed. */
export interface Ticket {
  readonly idempotencyKey?: string;
  readonly turn?: string;
}

/** A dead letter for display: all text, and cut short. */
export interface DeadLetterNote {
  readonly at: number;
  readonly from: string;
  readonly key: string | undefined;
  readonly message: string;
  readonly error: string;
}

/** An output as the runtime sees it. Threads import the app anew, so only `id` identifies it. */
export interface OutputSpec {
  readonly kind: 'output';
  readonly id: string;
  /** The actor that emits on it. Dead letters have none. */
  readonly owner?: object;
}

/** What `output()` returns. It stands for the output that it was used to declare, if that is only one. */
interface DeclaredOutput {
  readonly kind: 'output';
  readonly uses: OutputSpec[];
}

/** The sink that keeps dead letters under `dir`. The runtime adds it, and no flow leads to it. */
export const DEAD_LETTER_SINK = '(dead letters)';

/** Messages and records whose handling threw. Unless something consumes them, they go to stderr and under `dir`. */
export const deadLetters: Output<DeadLetter> = { kind: 'output', id: 'deadLetters' } as OutputSpec;

export function bindOutput(declared: Output<unknown>, id: string, owner: object): OutputSpec {
  const spec: OutputSpec = { kind: 'output', id, owner };
  const { uses } = declared as Partial<DeclaredOutput>;
  if (uses && !uses.some((use) => use.id === id)) uses.push(spec);
  return spec;
}

export function outputSpec(where: string, given: unknown): OutputSpec {
  const candidate = given as Partial<OutputSpec & DeclaredOutput> | undefined;
  if (candidate?.kind === 'output' && candidate.id !== undefined) return candidate as OutputSpec;
  if (candidate?.uses?.length === 1) return candidate.uses[0];
  const found = candidate?.kind === 'output' ? 'an output() that does not belong to exactly one actor' : show(given);
  throw new KeyloomError('UNKNOWN_OUTPUT', `${where} was given ${found}. Pass one of an actor's: actor.outputs.name.`);
}
