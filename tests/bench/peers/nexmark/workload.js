// The events that both sides get: those of Beam's generator, cached on disk, and replayed pass after pass.
import assert from 'node:assert/strict';
import { existsSync, mkdirSync, mkdtempSync, renameSync, rmSync } from 'node:fs';
import { join } from 'node:path';
import { cacheFolder } from '../../harness/instruments.js';
import { runJava } from '../java.js';

export const SPLITS = 2;
/** The splits get batches of this many events in turn. */
export const BATCH_EVENTS = 1000;
const PASS_EVENTS = 1_000_000;

/** How far the generator's ids and clock move in a pass. Of 50 events, which take 5 ms, 1 is a person and 3 are auctions. */
export const STEPS = { personStep: PASS_EVENTS / 50, auctionStep: (3 * PASS_EVENTS) / 50, timeStep: PASS_EVENTS / 10 };
const DAY_EVENTS = (86_400_000 / STEPS.timeStep) * PASS_EVENTS;

/** Returns the `folder` that has a file for each split, and how many batches a split reads to warm up, and in all. */
export async function prepareEvents({ warm, count }) {
  const [warmBatches, allBatches] = [warm, warm + count].map((events) => events / SPLITS / BATCH_EVENTS);
  assert.ok([warmBatches, allBatches].every(Number.isInteger), `Give events in multiples of ${SPLITS * BATCH_EVENTS}.`);
  assert.ok(warm + count <= DAY_EVENTS, 'The digest of q17 keeps one row for an auction, so a run must end in a day.');
  const folder = join(cacheFolder(), `nexmark-${PASS_EVENTS}-${SPLITS}-${BATCH_EVENTS}`);
  if (!existsSync(folder)) await generate(folder);
  return { folder, warmBatches, allBatches };
}

/** The folder appears whole or not at all, even if another process makes it at the same time. */
async function generate(folder) {
  mkdirSync(cacheFolder(), { recursive: true });
  const draft = mkdtempSync(`${folder}-`);
  try {
    await runJava('nexmark', ['keyloom.nexmark.Generate', draft, PASS_EVENTS, SPLITS, BATCH_EVENTS]);
    if (!existsSync(folder)) renameSync(draft, folder);
  } finally {
    rmSync(draft, { recursive: true, force: true });
  }
}
