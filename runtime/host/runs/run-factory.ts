/** Makes the runs of one system, and holds what outlives each of them. */
import { join } from 'node:path';
import type { Graph } from '../../../actors/graph.js';
import type { DeadLetter } from '../../../actors/output.js';
import { Renames } from '../../checkpoint/loading/renames.js';
import type { Checkpoint } from '../../checkpoint/log/format.js';
import { SegmentLog, segmentName } from '../../checkpoint/log/segment-log.js';
import { StoredCodec } from '../../codec/stored/stored-codec.js';
import { ShapeRegistry } from '../../codec/wire/shape-registry.js';
import { WireCodec } from '../../codec/wire/wire-codec.js';
import { DEAD_LETTER_FOLDER } from '../../platform/node/dead-letter-sink.js';
import type { Platform, Scratch } from '../../platform/platform.js';
import { LetterNews } from '../../routing/letter-post.js';
import { ANY, type Causes, HOST_EVEN } from '../../transport/causes.js';
import { type Frame, Kind } from '../../transport/frame.js';
import { Mesh, ownCell } from '../../transport/mesh.js';
import { KeptLetters } from '../letters/kept-letters.js';
import { Calls } from '../mail/calls.js';
import { HeldValues } from '../mail/held-values.js';
import { Port } from '../mail/port.js';
import { ReplayLog } from '../mail/replay-log.js';
import type { Subscriptions } from '../mail/subscriptions.js';
import type { Settings } from '../settings.js';
import { Run, type RunListener } from './run.js';
import { ThreadWatch } from './thread-watch.js';

export class RunFactory {
  /** Names this system in its checkpoints. */
  readonly system: string;
  readonly codec: WireCodec;
  readonly calls: Calls;
  readonly replay: ReplayLog;
  readonly letters: KeptLetters;
  /** Which of its two causes the host sends under. */
  hostCause: Causes = HOST_EVEN;
  readonly seed: number;
  /** Shared by all runs, so that what the host has kept for a recovery can still be decoded. */
  private readonly shapes = ShapeRegistry.allocate();

  constructor(
    private readonly graph: Graph,
    private readonly settings: Settings,
    private readonly platform: Platform,
    private readonly subscriptions: Subscriptions,
    private readonly place: { readonly path: string; readonly keyGroups: number; readonly scratch: Scratch },
    private readonly listener: RunListener & { onStep(): void },
    /** That of the LMDB files which the first run may take over. */
    keptSeed: number | undefined,
  ) {
    this.system = platform.newId();
    this.seed = keptSeed ?? platform.newSeed();
    this.codec = new WireCodec(new StoredCodec(graph.classes), this.shapes);
    this.calls = new Calls(this.codec, platform.clock.steady);
    this.replay = new ReplayLog(settings.dir !== undefined);
    const files = settings.dir === undefined ? undefined : platform.letterFiles(settings.dir);
    this.letters = new KeptLetters(graph, this.codec, settings.keepLettersMs, platform, files);
  }

  /**
   * The host can send to it at once. What it sent to `previous` after `checkpoint` is sent again first. `isChosen` says that
   * `restoreFrom` has named the checkpoint.
   */
  create(threads: number, checkpoint: Checkpoint | undefined, previous: Run | undefined, isChosen = false): Run {
    const { graph, settings, platform, replay, calls, place } = this;
    const { tuning } = platform;
    const id = platform.newId();
    const layout = {
      threads,
      keyGroups: place.keyGroups,
      actors: graph.actors.all.length,
      sources: graph.sources.all.length,
      sinks: graph.sinks.all.length,
      outputs: graph.outputs.all.length,
      routes: graph.routes.length,
      ring: tuning.ringSize(threads),
    };
    const mesh = new Mesh(layout);
    mesh.highestTimestamps[ownCell(mesh.host)] = Math.max(
      checkpoint?.host.highestTimestamp ?? -Infinity,
      ...(previous?.port.mesh.highestTimestamps ?? []),
    );
    if (previous) mesh.suspects.inherit(previous.port.mesh.suspects, previous.safeEpoch);
    this.subscriptions.attach(mesh);

    previous?.port.participant.flushAll();
    const renamed = checkpoint && new Renames(checkpoint.catalog, graph, place.path).checkpoint(checkpoint);
    const restored = {
      watermarks: previous?.port.inputs.watermarks ?? renamed?.host.watermarks ?? [],
      broadcasts: checkpoint?.host.broadcasts ?? 0,
    };
    const traits = {
      token: platform.newToken(),
      sparesStrays: tuning.sparesStrays,
      keepLettersMs: settings.keepLettersMs,
      formerNames: new Map(renamed?.formerNames),
    };
    const port: Port = new Port(
      graph,
      mesh,
      this.codec,
      traits,
      platform,
      replay,
      {
        onFrame: (frame) => this.receive(frame, held),
        onStep: () => this.listener.onStep(),
        onWarning: (message) => this.listener.onWarning(message),
        get expectsMail() {
          return calls.expectsMail;
        },
      },
      restored,
    );
    const held = new HeldValues(port, this.subscriptions);
    if (previous) port.broadcasts += replay.replay(port.mailer, previous.threads);
    if (settings.dir === undefined) replay.switchOff();
    calls.resume(port);
    port.sendAs(ANY | this.hostCause);
    port.wake();

    const watches = Array.from({ length: threads }, () => new ThreadWatch(graph, platform.clock.steady));
    const setup = {
      runId: id,
      traits,
      descent: {
        jobId: checkpoint?.job ?? checkpoint?.system ?? id,
        restored: checkpoint && { checkpointId: checkpoint.id, isChosen },
      },
      args: settings.args,
      outline: graph.outline,
      layout,
      memory: mesh.memory,
      scoreboards: watches.map(({ scoreboard }) => scoreboard.memory),
      shapes: this.shapes,
      seed: this.seed,
      store: {
        path: place.path,
        isDurable: settings.dir !== undefined,
        minCompactBytes: tuning.minCompactBytes,
        blocksPerStep: tuning.blocksPerStep,
      },
      lmdb:
        settings.cacheBytes === undefined
          ? undefined
          : { folder: place.scratch.pathOf(id), cacheBytes: settings.cacheBytes },
      checksWrites: tuning.checksWrites || settings.dir !== undefined || settings.cacheBytes !== undefined,
      samplesKeys: settings.dashboard !== undefined,
    };
    const nameOf = (number: number): string => segmentName(id, mesh.host + 1, number);
    const segments = new SegmentLog(platform.folder(place.path), nameOf, { from: 0, to: 0 });
    const letters = this.letters.beginRun(segments, previous?.safeEpoch ?? 0);
    return new Run(id, port, held, letters, watches, graph, setup, platform, this.listener);
  }

  private receive(frame: Frame, held: HeldValues): void {
    if (frame.kind === Kind.emit) {
      const later = this.subscriptions.deliver(frame, this.codec);
      if (later.length > 0) held.add(frame, later);
      return;
    }
    if (frame.kind !== Kind.deadLetter) return this.calls.answer(frame);
    this.letters.hear(frame);
    if (frame.target > LetterNews.reportFiled) return;
    const keptIn = frame.target === LetterNews.reportFiled ? join(this.place.path, DEAD_LETTER_FOLDER) : undefined;
    this.subscriptions.reportDeadLetter(this.codec.read(frame) as DeadLetter, keptIn);
  }
}
