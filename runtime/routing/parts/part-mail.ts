/** Sends the parts of one route to the keys of its window. */
import { KeyloomError, messageOf, show } from '../../../actors/checks/errors.js';
import { addressOf } from '../../../actors/commands.js';
import type { Graph, RouteNode } from '../../../actors/graph.js';
import { type Key, keyText } from '../../../actors/keys.js';
import { PART_COMMAND } from '../../../actors/parts.js';
import { DROPPED } from '../../codec/stored/salvage.js';
import type { Clock } from '../../time/clock.js';
import { BARE, Envelope, Kind } from '../../transport/frame.js';
import type { Mailer } from '../../transport/mailer.js';
import type { Mesh } from '../../transport/mesh.js';
import type { DeadLetterMaker } from '../dead-letter.js';

/** The participant that has the records. */
export interface PartSender {
  readonly self: number;
  readonly graph: Graph;
  readonly mesh: Mesh;
  readonly clock: Clock;
  readonly mailer: Mailer;
  readonly deadLetters: DeadLetterMaker;
}

const PATH = 'accumulator';

export class PartMail {
  /** Whether it has sent any, until someone resets it. */
  hasSent = false;
  private readonly address: number;
  private readonly envelope = new Envelope();

  constructor(
    private readonly route: RouteNode,
    private readonly sender: PartSender,
  ) {
    this.address = addressOf(route.targetIndex, sender.graph.commands[route.targetIndex].numberOf(PART_COMMAND));
  }

  send(key: Key, accumulator: unknown, timestamp: number, records: number): void {
    const envelope = this.envelope.setPart(timestamp, records);
    this.hasSent = true;
    try {
      this.sender.mailer.send(Kind.message, this.address, key, accumulator, envelope);
    } catch (error) {
      this.sendSpoiled(key, accumulator, envelope, error);
    }
  }

  /** `add` has spoiled the accumulator in place. As in state, only what cannot be stored is dropped, with a dead letter. */
  private sendSpoiled(key: Key, accumulator: unknown, envelope: Envelope, error: unknown): void {
    const { mailer, deadLetters, graph } = this.sender;
    const { name } = graph.actors.all[this.route.targetIndex];
    const { value, loss } = mailer.codec.stored.salvage(accumulator, PATH);
    let what = loss ? `${loss.path} ${loss.reason}, and was dropped` : `${messageOf(error)} It was dropped`;
    try {
      if (loss && value !== DROPPED) mailer.send(Kind.message, this.address, key, value, envelope);
    } catch (thrown) {
      what = `${messageOf(thrown)} It was dropped`;
    }
    const fault = new KeyloomError(
      loss?.code ?? 'LIMIT_EXCEEDED',
      `In a part of window ${show(name)} for key ${show(keyText(key))}, ${what}. Put only plain data into an accumulator.`,
    );
    const message = { state: PATH, path: loss?.path ?? PATH };
    const letter = deadLetters.make({ kind: 'state', from: name, key: keyText(key), message }, fault);
    mailer.post(0, Kind.deadLetter, 0, letter, BARE);
  }
}
