/** Watches a running system: it redraws the progress on a terminal. */
import { setTimeout } from 'node:timers/promises';
import type { System } from '../../host/system.js';
import { healthOf } from '../../observe/health.js';
import { type CheckpointsStatus, type SourceStatus, type Status, statusOf } from '../../observe/status.js';
import type { Terminal } from '../command/terminal.js';
import { bar, bytesText, counted, countText, durationText, timeText } from '../text/figures.js';
import { table } from '../text/table.js';

const EVERY_MS = 250;
/** Rates are taken over this many looks, which steadies them. */
const LOOKS_PER_RATE = 8;

export class RunProgress {
  private isEnded = false;
  private readonly looks: Status[] = [];

  constructor(
    private readonly system: System,
    private readonly terminal: Terminal,
  ) {
    if (terminal.isLive) void this.watch();
  }

  end(): void {
    this.isEnded = true;
    this.terminal.clearProgress();
  }

  private async watch(): Promise<void> {
    const { looks, terminal } = this;
    for (let now = await statusOf(this.system); !this.isEnded; now = await statusOf(this.system)) {
      if (looks.push(now) > LOOKS_PER_RATE) looks.shift();
      terminal.showProgress(progressLines(now, looks[0]));
      await setTimeout(EVERY_MS);
    }
  }
}

/** Rates count from `before`. */
function progressLines(now: Status, before: Status): string[] {
  const rate = (count: number, earlier: number): string =>
    now.uptimeMs > before.uptimeMs ? countText((1000 * (count - earlier)) / (now.uptimeMs - before.uptimeMs)) : '-';
  const phase = now.phase[0].toUpperCase() + now.phase.slice(1);
  return [
    `${phase}, ${durationText(now.uptimeMs)}. ${checkpointText(now.checkpoints, now.at)}`,
    ...healthOf(now).problems.map(({ message }) => message),
    ...table(
      ['source', '>records', '>per second', ''],
      now.sources.map((source, at) => [
        source.name,
        countText(source.records),
        rate(source.records, before.sources[at].records),
        readText(source),
      ]),
    ),
    ...table(
      ['actor', '>messages', '>per second', '>keys', '>late', '>dead', 'watermark'],
      now.actors.map(({ name, messages, keys, late, deadLetters, watermark }, at) => [
        name,
        countText(messages),
        rate(messages, before.actors[at].messages),
        ...[keys, late, deadLetters].map(countText),
        timeText(watermark),
      ]),
    ),
  ];
}

function readText({ progress, splits, endedSplits }: SourceStatus): string {
  if (progress) {
    const { doneBytes, totalBytes } = progress;
    return `${bar(totalBytes === 0 ? 1 : doneBytes / totalBytes)} of ${bytesText(totalBytes)}`;
  }
  return splits === 0 ? '' : `${countText(endedSplits)} of ${counted(splits, 'split')} ended`;
}

function checkpointText({ isDurable, last, failedInARow }: CheckpointsStatus, at: number): string {
  if (!isDurable) return 'No checkpoints without --dir.';
  const failed = failedInARow > 0 ? ` ${countText(failedInARow)} failed since.` : '';
  if (!last) return `No checkpoint yet.${failed}`;
  const cost = `${bytesText(last.bytes)} in ${durationText(last.durationMs)}`;
  return `Checkpoint ${last.id}: ${durationText(at - last.at)} ago, ${cost}.${failed}`;
}
