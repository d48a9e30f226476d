/** Takes what the turns of one thread have emitted and sent to where it belongs: routes, subscribers and other actors. */
import type { RouteNode } from '../../actors/graph.js';
import { DEAD_LETTER_SINK, type FullLetter } from '../../actors/output.js';
import { ByteWriter } from '../codec/bytes.js';
import type { KeyRef } from '../codec/key.js';
import { Status } from '../time/watermark-merge.js';
import { BARE, Envelope, Frame, FROM_DEAD_LETTER, Kind, NO_KEY } from '../transport/frame.js';
import type { Backpressure } from './backpressure.js';
import { type FlowPlace, type Mishap, retryInFlow } from './dead-letter.js';
import type { HeldEmits } from './held-emits.js';
import { IdleSplits } from './idle-splits.js';
import { LetterNews, LetterPost } from './letter-post.js';
import { type LetterOrigin, LetterTally } from './letter-tally.js';
import { ParkedSends } from './parked-sends.js';
import type { Participant } from './participant.js';
import { originName, type RouteEnds, RouteRunner } from './route-runner.js';
import type { RouteSplit } from './route-time.js';

/** A route that starts at an output. */
export interface OutputRoute {
  readonly runner: RouteRunner;
  readonly split: RouteSplit;
  /** If the route leads straight there. */
  readonly sink: SinkQueue | undefined;
}

/** Takes a copy of each record for one sink. */
export interface SinkQueue {
  add(record: unknown): void;
  /** For a record that is a checked copy already, of about this size. */
  addCopy(record: unknown, bytes: number): void;
}

const DEAD_LETTERS = 0;

export class Outputs implements RouteEnds {
  readonly throwsIfUnstorable = false;
  /** By output. */
  readonly routes: readonly (readonly OutputRoute[])[];
  /** The epoch of this thread's last cut. */
  epoch = 0;
  readonly letters: LetterTally;
  readonly keptLetters: LetterPost;
  readonly idleSplits: IdleSplits;
  readonly parked: ParkedSends;
  private readonly effects = new Frame();
  private readonly envelope = new Envelope();

  constructor(
    private readonly participant: Participant,
    private readonly sinks: readonly SinkQueue[],
    backpressure: Backpressure,
    readonly warn: (message: string) => void,
  ) {
    const { graph } = participant;
    this.letters = new LetterTally(graph);
    this.keptLetters = new LetterPost(participant);
    this.routes = graph.outputs.all.map((output) =>
      graph.routesFrom(output).map((route) => {
        const runner = new RouteRunner(route, participant, this);
        const split = runner.time.addSplit();
        // Until the actor has heard from its own inputs, it is not known to be idle.
        if (output.owner) split.set(-Infinity, Status.active);
        const isStraight = route.target.kind === 'sink' && route.steps.length === 0;
        return { runner, split, sink: isStraight ? sinks[route.targetIndex] : undefined };
      }),
    );
    this.parked = new ParkedSends(participant, backpressure);
    this.idleSplits = new IdleSplits(this.routes.flat(), participant, 'everyone');
  }

  /** The routes that give the records of an output a new event time, and so have watermarks of their own. */
  get retimed(): OutputRoute[] {
    return this.routes.flat().filter(({ runner }) => runner.route.eventTime);
  }

  /** Runs the flows for what a turn that has succeeded holds. The last flow of an output gets the held copy itself. */
  dispatchHeld({ items, count }: HeldEmits, origin: number, key: KeyRef | undefined): void {
    const { mailer, mesh } = this.participant;
    for (let index = 0; index < count; index++) {
      const { output, value, bytes, timestamp, lateBy } = items[index];
      const routes = this.routes[output];
      if (this.isSubscribed(output))
        mailer.post(mesh.host, Kind.emit, output, value, this.detailsOf(key), 'value', key);
      for (let place = 0; place < routes.length; place++) {
        const { runner, split, sink } = routes[place];
        const isLast = place === routes.length - 1;
        const own = isLast ? value : mailer.copy(Kind.emit, output, value, 'value');
        if (sink) sink.addCopy(own, bytes);
        else runner.run(own, split, timestamp, lateBy, origin);
      }
    }
  }

  /** Carries out the frames of a turn that has succeeded. It has its `key` only if a subscriber needs details. */
  dispatch(actor: number, effects: ByteWriter, key?: KeyRef): void {
    const { mailer, mesh } = this.participant;
    const { parked } = this;
    for (const frame = this.effects.open(effects.bytes, effects.at); frame.advance();) {
      if (frame.kind === Kind.emit) this.emit(frame, key);
      else if (frame.kind !== Kind.message) mailer.forward(frame, frame.kind === Kind.answer ? undefined : mesh.host);
      else if (!(parked.concern(actor) && parked.take(actor, frame))) mailer.forward(frame);
    }
  }

  toSink(sink: number, record: unknown): void {
    this.sinks[sink].add(record);
  }

  broadcast(actor: number, message: unknown): void {
    const { mailer, mesh } = this.participant;
    mailer.post(mesh.host, Kind.broadcast, actor, message, this.envelope.set(NaN, 0, 0, this.epoch), 'message');
  }

  deadLetter(route: RouteNode, record: unknown, error: unknown, place: FlowPlace): void {
    const from = route.origin.kind !== 'output' ? 'source' : route.origin.owner ? 'actor' : 'output';
    this.reportDeadLetter(
      { kind: 'record', from: originName(route), key: undefined, message: record, retry: retryInFlow(route, place) },
      from,
      error,
      place.origin,
    );
  }

  reportDeadLetter(mishap: Mishap, from: LetterOrigin, error: unknown, origin: number): void {
    this.publishDeadLetter(this.participant.deadLetters.make(mishap, error), from, origin);
  }

  /** A letter that a dead letter led to skips the flows of dead letters, since it would go round forever. */
  publishDeadLetter(full: FullLetter, from: LetterOrigin, origin: number): void {
    const { mailer, mesh, graph } = this.participant;
    const { retry: _retry, ...letter } = full;
    this.letters.count(letter, from);
    this.keptLetters.keep(full, this.epoch);
    const isRouted = this.routes[DEAD_LETTERS].length > 0 && !(origin & FROM_DEAD_LETTER);
    if (isRouted || this.isSubscribed(DEAD_LETTERS)) {
      const writer = new ByteWriter(256);
      mailer.encode(writer, Kind.emit, DEAD_LETTERS, letter, new Envelope().set(NaN, 0, FROM_DEAD_LETTER), 'letter');
      const frame = new Frame().open(writer.written());
      frame.advance();
      if (isRouted) this.emit(frame, NO_KEY);
      else this.toSubscribers(frame, NO_KEY);
      return;
    }
    const keeper = this.sinks[graph.sinks.indexOf(DEAD_LETTER_SINK)] as SinkQueue | undefined;
    keeper?.add(letter);
    mailer.post(mesh.host, Kind.deadLetter, keeper ? LetterNews.reportFiled : LetterNews.report, letter, BARE);
  }

  /** Dead letters have no watermark, and end with all other input. */
  endDeadLetters(): void {
    for (const { split } of this.routes[DEAD_LETTERS]) split.set(split.watermark, Status.ended);
  }

  isConsumed(output: number): boolean {
    return this.routes[output].length > 0 || this.isSubscribed(output);
  }

  private isSubscribed(output: number): boolean {
    return this.participant.mesh.subscribed[output] !== 0;
  }

  private toSubscribers(frame: Frame, key: KeyRef | undefined): void {
    const { mailer, mesh } = this.participant;
    if (!key) return mailer.forward(frame, mesh.host);
    const value = frame.bytes.subarray(frame.valueAt, frame.next);
    mailer.postBytes(mesh.host, Kind.emit, frame.target, value, this.detailsOf(key), key);
  }

  private detailsOf(key: KeyRef | undefined): Readonly<Envelope> {
    return key ? this.envelope.set(NaN, 0, 0, this.epoch + 1) : BARE;
  }

  private emit(frame: Frame, key: KeyRef | undefined): void {
    const { codec } = this.participant;
    if (this.isSubscribed(frame.target)) this.toSubscribers(frame, key);
    for (const { runner, split } of this.routes[frame.target]) {
      frame.at = frame.valueAt;
      runner.run(codec.read(frame), split, frame.timestamp, frame.lateBy, frame.origin);
    }
  }
}
