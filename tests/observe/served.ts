/** Starts the troubled app with a dashboard, and reads its routes. */
import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { start, type StartOptions } from 'keyloom';
import { onTestFinished } from 'vitest';
import app from './apps/trouble.js';

export const PATIENTLY = { timeout: 120_000, interval: 100 };

export async function served(options: StartOptions & { isDurable?: boolean } = {}, onFinished = onTestFinished) {
  const { isDurable, ...rest } = options;
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-observe-'));
  const [gate, dir] = [join(folder, 'gate'), join(folder, 'state')];
  const system = await start(app, {
    threads: 1,
    dir: isDurable ? dir : undefined,
    dashboard: { port: 0 },
    ...rest,
    args: { gate, ...rest.args },
  });
  const release = () => writeFileSync(gate, '');
  onFinished(async () => {
    release();
    await system.stop().catch(() => {});
    rmSync(folder, { recursive: true });
  });
  const get = (path: string) => fetch(system.dashboardUrl + path);
  const json = async (path: string) => {
    const response = await get(path);
    return { code: response.status, ...(await response.json()) };
  };
  return { system, dir, release, get, json, scrape: async () => parseMetrics(await (await get('/metrics')).text()) };
}

/** Reads Prometheus's text format by its grammar, and throws at a line that breaks it. */
export function parseMetrics(text: string) {
  const LABEL = /(\w+)="((?:[^"\\\n]|\\[\\"n])*)"/g;
  const samples = text
    .split('\n')
    .filter((line) => line !== '' && !/^# (HELP|TYPE) keyloom_\w+ /.test(line))
    .map((line) => {
      const [, name, inner = '', value] = /^keyloom_(\w+)(?:\{(.*)\})? (\S+)$/.exec(line)!;
      if (/[^,]/.test(inner.replace(LABEL, ''))) throw new Error(`Bad labels in ${line}`);
      const pairs = [...inner.matchAll(LABEL)].map(([, label, escaped]) => [label, JSON.parse(`"${escaped}"`)]);
      return { name, labels: Object.fromEntries(pairs), value: Number(value) };
    });
  /** Undefined if no sample matches. */
  const sum = (name: string, labels: Record<string, string> = {}) => {
    const matches = samples.filter(
      (sample) =>
        sample.name === name && Object.entries(labels).every(([label, value]) => sample.labels[label] === value),
    );
    return matches.length === 0 ? undefined : matches.reduce((total, { value }) => total + value, 0);
  };
  return { samples, sum };
}
