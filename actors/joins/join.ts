/** `join`: its options, and which kind of actor they call for. */
import { type Duration, durationMs } from '../checks/duration.js';
import { KeyloomError, show } from '../checks/errors.js';
import { checkChoice, checkName, checkOptions } from '../checks/options.js';
import { endlessJoin } from './endless-join.js';
import { intervalJoin } from './interval-join.js';
import type { JoinActor } from './pairs.js';
import { withSettings } from './settings.js';
import type { JoinKind } from './side.js';
import { windowJoin } from './window-join.js';

type Bound = { before: number; after: number } | { window: number };

/** With neither `within` nor `window`, records match at any time, and are all kept for good. */
export interface JoinOptions {
  name: string;
  /** The right timestamp minus the left lies from -before to after, both included. A plain duration is both. */
  within?: Duration | { before: Duration; after: Duration } | undefined;
  /** Both lie in one tumbling window of this size. */
  window?: Duration | undefined;
}

/**
 * Emits each pair of a left and a right record of one key, once. 'left' and 'full' also emit the records that find no
 * partner, and need `within` or `window`.
 */
export function join<L, R>(
  options: JoinOptions & { kind?: 'inner' | undefined },
): JoinActor<L, R, { left: L; right: R }>;
export function join<L, R>(options: JoinOptions & { kind: 'left' }): JoinActor<L, R, { left: L; right: R | undefined }>;
export function join<L, R>(
  options: JoinOptions & { kind: 'full' },
): JoinActor<L, R, { left: L | undefined; right: R | undefined }>;
export function join(options: JoinOptions & { kind?: JoinKind }): object {
  checkOptions('join', options, ['name', 'kind', 'within', 'window']);
  const name = checkName('The name of a join', options.name);
  const where = `join ${show(name)}`;
  if ((options.kind as string) === 'right') {
    throw new KeyloomError('BAD_OPTION', `${where} has kind 'right'. Swap its two sides, and give it kind: 'left'.`);
  }
  const kind = checkChoice(`kind of ${where}`, options.kind ?? 'inner', ['inner', 'left', 'full']);
  const bound = boundOf(where, options);
  if (bound) {
    const actor =
      'window' in bound
        ? windowJoin(name, where, kind, bound.window)
        : intervalJoin(name, where, kind, bound.before, bound.after);
    return withSettings(actor, { kind, ...bound });
  }
  if (kind === 'inner') return endlessJoin(name);
  throw new KeyloomError(
    'BAD_OPTION',
    `${where} has kind '${kind}' and no bound in time, so it could never tell that a record has no partner. ` +
      'Give it within or window.',
  );
}

function boundOf(where: string, { within, window }: JoinOptions): Bound | undefined {
  if (within !== undefined && window !== undefined)
    throw new KeyloomError('BAD_OPTION', `${where} has both within and window. Remove one of them.`);
  if (window !== undefined) return { window: durationMs(`window of ${where}`, window, 1) };
  if (within === undefined) return undefined;
  if (typeof within !== 'object' || within === null) {
    const both = durationMs(`within of ${where}`, within);
    return { before: both, after: both };
  }
  checkOptions(`within of ${where}`, within, ['before', 'after']);
  return {
    before: durationMs(`within.before of ${where}`, within.before),
    after: durationMs(`within.after of ${where}`, within.after),
  };
}
