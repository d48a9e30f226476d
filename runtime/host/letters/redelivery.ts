/** The mail that the host sends for a dead letter that is retried or discarded. */
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import { addressOf, BuiltIn } from '../../../actors/commands.js';
import type { Graph, RouteNode } from '../../../actors/graph.js';
import type { FullLetter } from '../../../actors/output.js';
import { RouteRunner, STEPS } from '../../routing/route-runner.js';
import type { Onward, StepDuties } from '../../routing/route-steps.js';
import { BARE, Envelope, FROM_DEAD_LETTER, Kind } from '../../transport/frame.js';
import type { Port } from '../mail/port.js';

/** Throws, having sent nothing, if the letter cannot be retried. */
export function redeliver(letter: FullLetter, port: Port): void {
  const { kind, from, key, message, retry } = letter;
  const { graph } = port.participant;
  if (!retry) throw cannotRetry(letter, whyNot(letter));
  const envelope = new Envelope().set(retry.timestamp, 0, retry.isFromDeadLetter ? FROM_DEAD_LETTER : 0);
  if (retry.flow) return runFlow(routeOf(letter, graph), retry.flow.stepsDone.length, message, envelope, port);

  const actor = graph.actors.indexOf(from);
  if (actor < 0) throw cannotRetry(letter, `the app no longer has actor ${show(from)}. Declare it again`);
  const { onBroadcast, onTimer } = graph.actors.all[actor].definition;
  const commands = graph.commands[actor];
  const command = commands.numberOf(kind === 'timer' ? BuiltIn.timer : letter.command);
  const isHandled = kind === 'broadcast' ? onBroadcast : kind === 'timer' ? onTimer : !commands.isGone(command);
  if (!isHandled) throw cannotRetry(letter, `actor ${show(from)} no longer has the handler for it. Declare that again`);
  if (kind === 'broadcast') port.broadcast(actor, message, envelope);
  else if (retry.ticket)
    port.mailer.sendTrailed(Kind.ticketed, addressOf(actor, command), key, message, envelope, retry.ticket);
  else port.mailer.send(Kind.message, addressOf(actor, command), key, message, envelope);
}

/** Has the key forget what the failed turn's steps and asks gave, unless an ask with its `idempotencyKey` may still need that. */
export function discardRecord({ from, key, retry }: FullLetter, port: Port): void {
  const { graph } = port.participant;
  const actor = graph.actors.indexOf(from);
  const { turn, idempotencyKey } = retry?.ticket ?? {};
  if (actor < 0 || turn === undefined || idempotencyKey !== undefined) return;
  port.mailer.send(Kind.message, addressOf(actor, graph.commands[actor].numberOf(BuiltIn.discard)), key, turn, BARE);
}

function whyNot({ kind, message }: FullLetter): string {
  if (kind === 'state') return 'it only reports what was dropped from state. Mend the key with setState';
  if (kind === 'record' && typeof message !== 'string')
    return 'its record never entered a flow. Mend the record, and send it yourself';
  return 'it has only the text of its message, or a description. Send the message yourself';
}

function routeOf(letter: FullLetter, graph: Graph): RouteNode {
  const { route: id, stepsDone } = letter.retry!.flow!;
  const route = graph.routes.find((route) => route.id === id);
  if (route && stepsDone.every((kind, step) => route.steps[step]?.kind === kind)) return route;
  throw cannotRetry(
    letter,
    'its flow is gone, or has other steps before the one that failed. Send the record yourself',
  );
}

/** The rest of a flow. The record belongs to no split, so it moves no watermark, and its receiver judges how late it is. */
function runFlow(route: RouteNode, first: number, record: unknown, envelope: Envelope, port: Port): void {
  const { steps, target, targetIndex } = route;
  const { refusePromise, timestampOf } = RouteRunner.prototype;
  const fail: StepDuties['fail'] = (record, error, step, timestamp, origin) =>
    port.inputs.deadLetter(route, record, error, { step, timestamp, origin });
  const duties = { fail, refusePromise, timestampOf, observe: () => 0 };
  let next: Onward = (record, _split, timestamp, _lateBy, origin) => {
    try {
      if (target.kind === 'sink') port.inputs.toSink(targetIndex, record);
      else if (target.kind === 'broadcast') port.broadcast(targetIndex, record);
      else
        port.mailer.send(
          Kind.message,
          route.address,
          target.keyOf(record),
          record,
          new Envelope().set(timestamp, 0, origin),
        );
    } catch (error) {
      fail(record, error, steps.length, timestamp, origin);
    }
  };
  for (let step = steps.length - 1; step >= first; step--)
    next = STEPS[steps[step].kind](steps[step].callback, next, duties, step);
  next(record, undefined as never, envelope.timestamp, 0, envelope.origin);
}

function cannotRetry({ id }: FullLetter, reason: string): KeyloomError {
  return new KeyloomError('CANNOT_RETRY', `Dead letter ${id} cannot be retried: ${reason}, or discard the letter.`);
}
