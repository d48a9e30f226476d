/** Keys, their values and dead letters as text. */
import { inspect } from 'node:util';
import { show } from '../../../actors/checks/errors.js';
import { printable } from '../../../actors/checks/printable.js';
import type { CatalogActor, CatalogState } from '../../checkpoint/log/format.js';
import type { FoundLetter } from '../../inspect/dead-letters.js';
import type { KeyView, StoredMessage } from '../../inspect/key-view.js';
import type { CallsView, CallView, RememberedReply, TurnView } from '../../inspect/remembered.js';
import type { StoredTimer } from '../../inspect/replayed-key.js';
import { counted, countText, timeText } from '../text/figures.js';

const WHOLE_ON_ONE_LINE = {
  depth: null,
  maxArrayLength: null,
  maxStringLength: null,
  breakLength: Infinity,
  compact: true,
};

/** All of one key, with a line for each entry, timer and message. */
export function keyText(
  view: KeyView & CallsView & { readonly inFlight: readonly StoredMessage[] },
  actor: CatalogActor,
  id: number,
): string {
  const states = actor.keyed.filter(({ name }) => Object.hasOwn(view.state, name));
  const lines = [
    `Key ${JSON.stringify(view.key)} of actor ${show(actor.name)}, in checkpoint ${id}`,
    '',
    ...states.flatMap((state) => stateLines(state, view.state[state.name], view.stamps[state.name])),
    ...listed('Timers', view.timers.map(timerText)),
    ...listed('Waiting for the watermark', view.waiting.map(messageText)),
    ...listed('In flight', view.inFlight.map(messageText)),
    ...(view.pendingTurn ? turnLines('Pending turn', view.pendingTurn) : []),
    ...(view.failedTurns ?? []).flatMap((turn) => turnLines('Failed turn', turn)),
    ...listed('Remembered replies', (view.replies ?? []).map(replyText)),
  ];
  return lines.map(printable).join('\n');
}

export function keyLine({ key, state, timers, waiting }: KeyView): string {
  const parts = [JSON.stringify(key), valueText(state)];
  if (timers.length > 0) parts.push(`timers: ${timers.map(timerText).join(', ')}`);
  if (waiting.length > 0) parts.push(`waiting: ${waiting.map(messageText).join(', ')}`);
  return parts.join('  ');
}

export function deadLetterLine({ from, key, message, error, isKept }: FoundLetter): string {
  const place = key === undefined ? from : `${from} ${JSON.stringify(key)}`;
  return `${place}  ${error.name}: ${error.message}  ${valueText(message)}${isKept ? '' : '  (only in the files)'}`;
}

/** As Node's console would show it. Only a `Buffer` is cut short. */
export function valueText(value: unknown): string {
  return inspect(value, WHOLE_ON_ONE_LINE);
}

function stateLines({ name, kind, stamps: time }: CatalogState, value: unknown, stamps: unknown): string[] {
  const title = `${name} (${kind === 'aggregating' ? 'accumulator' : kind})`;
  const stamped = (text: string, stamp: unknown): string => {
    if (!time) return text;
    const since = stamp === -Infinity ? 'the first watermark' : timeText(stamp as number);
    return `${text}  (TTL counts from ${since}${time === 'event' ? ', in event time' : ''})`;
  };
  if (value === undefined) return [`${title}: empty`];
  if (kind !== 'list' && kind !== 'map') return [`${title}: ${stamped(valueText(value), stamps)}`];
  const entries =
    value instanceof Map
      ? Array.from(value, ([key, item]) =>
          stamped(`${valueText(key)} => ${valueText(item)}`, time && (stamps as typeof value).get(key)),
        )
      : (value as unknown[]).map((item, at) => stamped(valueText(item), time && (stamps as number[])[at]));
  return entries.length === 0 ? [`${title}: empty`] : listed(title, entries);
}

function listed(title: string, items: readonly string[]): string[] {
  return items.length === 0 ? [] : [`${title}: ${countText(items.length)}`, ...items.map((item) => `  ${item}`)];
}

function timerText({ domain, timestamp, tag, everyMs }: StoredTimer): string {
  const every = everyMs === undefined ? '' : ` every ${everyMs} ms`;
  return `${domain} time ${timeText(timestamp)}${tag === undefined ? '' : ` ${JSON.stringify(tag)}`}${every}`;
}

function turnLines(title: string, { id, failures, calls }: TurnView): string[] {
  return [`${title} ${id}, after ${counted(failures, 'failure')}`, ...calls.map((call) => `  ${callText(call)}`)];
}

function callText({ kind, name, command, key, status, outcome }: CallView): string {
  const target = kind === 'step' ? show(name) : `${show(name)}${command ? `.${command}` : ''} ${JSON.stringify(key)}`;
  return `${kind} ${target}: ${status}${status === 'pending' ? '' : ` with ${valueText(outcome)}`}`;
}

function replyText({ idempotencyKey, idempotencyHash, reply, failedTurn, stamp }: RememberedReply): string {
  const name = idempotencyKey === undefined ? `#${idempotencyHash}` : JSON.stringify(idempotencyKey);
  return `${name} => ${failedTurn === undefined ? valueText(reply) : `none, as turn ${failedTurn} has failed`}  (since ${timeText(stamp)})`;
}

function messageText({ timestamp, command, message }: StoredMessage): string {
  return `${timestamp === undefined ? '' : `${timeText(timestamp)} `}${command === undefined ? '' : `${command}: `}${valueText(message)}`;
}
