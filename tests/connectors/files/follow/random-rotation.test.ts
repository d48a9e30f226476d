/** A writer logs and rotates at random while the source stops, crashes and starts. SEED and RUNS widen the search. */
import * as fs from 'node:fs';
import { join } from 'node:path';
import { setTimeout } from 'node:timers/promises';
import { gzipSync } from 'node:zlib';
import fc from 'fast-check';
import { expect, test, vi } from 'vitest';
import { newFolder } from '../drive.js';
import { follow, until } from './following.js';

// The source polls as fast as it can, so that it meets the writer in the middle of every step.
vi.mock('../../../../runtime/connectors/files/follow/pause.js', () => ({ pause: () => setTimeout(1) }));

/** Two files that are written within one tick of the file system's clock have no order by their times. */
const nextTick = () => setTimeout(5);
const day = (n) => new Date(Date.UTC(2024, 0, n)).toISOString().slice(0, 10);
/** The name of the file that was rotated as the `n`th, when `all` have been. */
const NAMINGS = {
  countDown: (n, all) => `app.log.${all - n + 1}`,
  countUp: (n) => `app.log.${n}`,
  dateAfter: (n) => `app.log-${day(n).replaceAll('-', '')}`,
  dateInside: (n) => `app-${day(n)}.log`,
  countInside: (n, all) => `app.${all - n + 1}.log`,
};
/** What each file starts with, and its lines. */
const STYLES = {
  plain: { start: () => '', line: (n, pad) => `{"n":${n},"pad":"${pad}"}\n` },
  banner: { start: () => '{"n":0}\n', line: (n, pad) => `{"n":${n},"pad":"${pad}"}\n` },
  header: { start: () => 'n,pad\n', line: (n, pad) => `${n},x${pad}\n` },
  headerOnce: { start: (isFirst) => (isFirst ? 'n,pad\n' : ''), line: (n, pad) => `${n},x${pad}\n` },
};

class Writer {
  expected = [];
  /** The names of the rotated files, oldest first. */
  rotated = [];
  private offset = 0;
  private count = 0;
  private hasLines = false;

  constructor(
    private readonly folder,
    private readonly setup,
    /** Lets the source run, between any two calls of the file system. */
    private readonly breathe,
  ) {}

  at = (name) => join(this.folder, name);

  async append({ count, width }) {
    const { start, line } = STYLES[this.setup.style];
    if (!this.hasLines) await this.write(start(this.count === 0));
    if (!this.hasLines && this.setup.style === 'banner') this.expected.push(0);
    this.hasLines = true;
    let text = '';
    for (let i = 0; i < count; i++) {
      text += line(++this.count, 'p'.repeat(width));
      this.expected.push(this.count);
    }
    await this.write(text.slice(0, -3));
    await this.write(text.slice(-3));
  }

  async rename({ creates }) {
    if (!this.hasLines) return;
    fs.renameSync(this.at('app.log'), await this.makeRoom());
    [this.hasLines, this.offset] = [false, 0];
    await this.breathe();
    if (creates) fs.writeFileSync(this.at('app.log'), '');
  }

  async copyAndEmpty() {
    if (!this.hasLines) return;
    await this.writeInTwo(await this.makeRoom(), fs.readFileSync(this.at('app.log')));
    fs.truncateSync(this.at('app.log'));
    this.hasLines = false;
    if (!this.setup.keepsOffset) this.offset = 0;
  }

  /** The oldest first, as all programs do. */
  async compress({ keepsTime }) {
    const index = this.rotated.findIndex((name) => !name.endsWith('.gz'));
    if (index < 0) return;
    const path = this.at(this.rotated[index]);
    await nextTick();
    await this.writeInTwo(`${path}.gz`, gzipSync(fs.readFileSync(path)));
    const seconds = fs.statSync(path).mtimeMs / 1000;
    if (keepsTime) fs.utimesSync(`${path}.gz`, seconds, seconds);
    fs.rmSync(path);
    this.rotated[index] += '.gz';
  }

  async backUp() {
    if (this.hasLines) await this.writeInTwo(this.at(`app.log.copy${this.count}`), fs.readFileSync(this.at('app.log')));
  }

  private async makeRoom() {
    const { rotated } = this;
    const nameOf = (n) => NAMINGS[this.setup.naming](n, rotated.length + 1);
    for (const [index, name] of rotated.entries()) {
      rotated[index] = nameOf(index + 1) + (name.endsWith('.gz') ? '.gz' : '');
      if (rotated[index] === name) continue;
      fs.renameSync(this.at(name), this.at(rotated[index]));
      await this.breathe();
    }
    await nextTick();
    rotated.push(nameOf(rotated.length + 1));
    return this.at(rotated.at(-1));
  }

  private async write(text) {
    const file = fs.openSync(this.at('app.log'), fs.constants.O_WRONLY | fs.constants.O_CREAT);
    this.offset += fs.writeSync(file, text, this.offset);
    fs.closeSync(file);
    await this.breathe();
  }

  private async writeInTwo(path, bytes) {
    fs.writeFileSync(path, '');
    for (const part of [bytes.subarray(0, bytes.length >> 1), bytes.subarray(bytes.length >> 1)]) {
      await this.breathe();
      fs.appendFileSync(path, part);
    }
    await this.breathe();
  }
}

const step = (name, weight, fields = {}) => ({ weight, arbitrary: fc.record({ name: fc.constant(name), ...fields }) });
const scenario = fc.record({
  naming: fc.constantFrom(...Object.keys(NAMINGS)),
  style: fc.constantFrom(...Object.keys(STYLES)),
  pattern: fc.constantFrom('app.log', '*'),
  keepsOffset: fc.boolean(),
  breaths: fc.array(fc.constantFrom(0, 0, 1, 2, 6), { minLength: 5, maxLength: 11 }),
  steps: fc.array(
    fc.oneof(
      step('append', 8, { count: fc.integer({ min: 1, max: 4 }), width: fc.constantFrom(0, 0, 30, 1500, 6000) }),
      step('rename', 3, { creates: fc.boolean() }),
      step('copyAndEmpty', 3),
      step('compress', 3, { keepsTime: fc.boolean() }),
      step('backUp', 1),
      step('checkpoint', 1),
      step('stopOrStart', 3, { crashes: fc.boolean() }),
    ),
    { minLength: 10, maxLength: 40, size: 'max' },
  ),
});

async function play(setup) {
  const folder = newFolder();
  let breaths = 0;
  const breathe = async () => {
    const ms = setup.breaths[breaths++ % setup.breaths.length];
    if (ms > 0) await setTimeout(ms);
  };
  const writer = new Writer(folder, setup, breathe);
  fs.writeFileSync(writer.at('app.log'), '');
  let stored = { positions: new Map(), numbers: [] };
  let before = [];
  const start = () => {
    before = stored.numbers;
    return follow(join(folder, setup.pattern), stored.positions);
  };
  let source = start();
  const checkpoint = () => (stored = { positions: new Map(source.positions), numbers: [...before, ...source.numbers] });
  try {
    await source.knows(writer.at('app.log'));
    checkpoint();
    for (const each of setup.steps) {
      if (each.name === 'checkpoint') {
        if (source) checkpoint();
      } else if (each.name !== 'stopOrStart') await writer[each.name](each);
      else if (!source) source = start();
      else {
        await source.stop();
        expect(source.error).toBeUndefined();
        if (!each.crashes) checkpoint();
        source = undefined;
      }
      await breathe();
    }
    source ??= start();
    await writer.append({ count: 1, width: 0 });
    const last = writer.expected.at(-1);
    await until(() => source.error || source.numbers.includes(last), 15_000).catch(() => {});
    expect(source.error).toBeUndefined();
    expect([...before, ...source.numbers]).toEqual(writer.expected);
  } finally {
    await source?.stop();
  }
}

const SEED = Number(process.env.SEED ?? 1);
const RUNS = Number(process.env.RUNS ?? 4);

test.concurrent.for([0, 1, 2, 3].map((offset) => SEED + offset))(
  'gives each line once and in order through random rotations, stops and crashes (seed %i)',
  { timeout: 30_000 + RUNS * 3000 },
  (seed) => fc.assert(fc.asyncProperty(scenario, play), { seed, numRuns: RUNS, endOnFailure: true }),
);
