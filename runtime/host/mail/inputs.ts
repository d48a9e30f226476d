/** The flows that start at an `input`. They run on the host, where each input is one split. */
import { checkTimestamp } from '../../../actors/checks/duration.js';
import { KeyloomError, show } from '../../../actors/checks/errors.js';
import type { RouteNode } from '../../../actors/graph.js';
import type { SourceSpec } from '../../../actors/source.js';
import { markOf, type RouteMark } from '../../checkpoint/log/format.js';
import { type FlowPlace, retryInFlow } from '../../routing/dead-letter.js';
import { IdleSplits } from '../../routing/idle-splits.js';
import type { Participant } from '../../routing/participant.js';
import { originName, type RouteEnds, RouteRunner } from '../../routing/route-runner.js';
import type { RouteSplit } from '../../routing/route-time.js';
import { Status } from '../../time/watermark-merge.js';
import { BARE, Envelope, Kind } from '../../transport/frame.js';

/** A long loop of pushes still lets the watermark move, about once a slab. A power of two. */
const RECORDS_PER_WATERMARK = 1024;

interface InputRoute {
  readonly runner: RouteRunner;
  readonly split: RouteSplit;
}

interface Entrance {
  readonly routes: readonly InputRoute[];
  readonly addsUp: boolean;
  pushes: number;
}

export class Inputs implements RouteEnds {
  readonly throwsIfUnstorable = true;
  readonly idleSplits: IdleSplits;
  private readonly entrances = new Map<string, Entrance>();
  private last: { readonly input: unknown; readonly entrance: Entrance } | undefined = undefined;

  constructor(
    private readonly participant: Participant,
    watermarks: readonly RouteMark[],
    readonly broadcast: (actor: number, message: unknown) => void,
    readonly warn: (message: string) => void,
    /** Told of pushes that may have gone into parts, and so have written no mail. */
    private readonly onAddedUp: (records: number) => void,
  ) {
    const { graph } = participant;
    for (const source of graph.sources.all.filter(({ kind }) => kind === 'input')) {
      const runners = graph.routesFrom(source).map((route) => new RouteRunner(route, participant, this));
      const routes = runners.map((runner) => ({
        runner,
        split: runner.time.addSplit(markOf(watermarks, runner.route.id)),
      }));
      // What the run before has announced is sent again.
      for (const { runner, split } of routes) participant.parts.of(runner.route)?.doubt(split.watermark);
      const addsUp = runners.some(({ route }) => participant.parts.of(route));
      this.entrances.set(source.name, { routes, addsUp, pushes: 0 });
    }
    this.idleSplits = new IdleSplits(this.all, participant, 'itself');
  }

  get watermarks(): RouteMark[] {
    return this.all.map(({ runner, split }) => [runner.route.id, ...split.mark]);
  }

  /** 0 for a source that is not an input. */
  pushesInto(name: string): number {
    return this.entrances.get(name)?.pushes ?? 0;
  }

  check(where: string, input: unknown): void {
    this.entranceOf(where, input);
  }

  push(input: unknown, record: unknown): void {
    if (!this.last || this.last.input !== input) this.last = { input, entrance: this.entranceOf('push', input) };
    const { entrance } = this.last;
    const { routes } = entrance;
    for (let index = 0; index < routes.length; index++)
      routes[index].runner.run(record, routes[index].split, NaN, 0, 0);
    if ((++entrance.pushes & (RECORDS_PER_WATERMARK - 1)) !== 0) return;
    this.participant.announce();
    if (entrance.addsUp) this.onAddedUp(RECORDS_PER_WATERMARK);
  }

  advanceWatermark(input: unknown, timestamp: number): void {
    const { routes } = this.entranceOf('advanceWatermark', input);
    checkTimestamp('A watermark', timestamp);
    for (const { runner, split } of routes) {
      if (runner.route.eventTime) split.noteActivity();
      split.set(timestamp, split.status);
    }
    this.participant.announce();
  }

  end(): void {
    for (const { split } of this.all) split.set(split.watermark, Status.ended);
  }

  /** One thread takes them all, which keeps them in order. */
  toSink(sink: number, record: unknown): void {
    this.participant.mailer.post(0, Kind.record, sink, record, BARE, 'record');
  }

  deadLetter(route: RouteNode, record: unknown, error: unknown, place: FlowPlace): void {
    const { mailer, deadLetters } = this.participant;
    const letter = deadLetters.make(
      { kind: 'record', from: originName(route), key: undefined, message: record, retry: retryInFlow(route, place) },
      error,
    );
    mailer.post(0, Kind.deadLetter, 0, letter, new Envelope().set(NaN, 0, place.origin));
  }

  private get all(): InputRoute[] {
    return [...this.entrances.values()].flatMap(({ routes }) => routes);
  }

  private entranceOf(where: string, input: unknown): Entrance {
    const { kind, name } = (input ?? {}) as Partial<SourceSpec>;
    const entrance = kind === 'input' ? this.entrances.get(name!) : undefined;
    if (entrance) return entrance;
    throw new KeyloomError(
      'UNKNOWN_INPUT',
      kind === 'input'
        ? `${where} was given input ${show(name)}, from which no flow of the app starts. Add one to flows in defineApp.`
        : `${where} needs an input(), but was given ${show(input)}. To reach an actor directly, use send.`,
    );
  }
}
