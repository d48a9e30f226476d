import { cpSync, existsSync, mkdirSync, readdirSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { start } from 'keyloom';
import { beforeAll, describe, expect, test, vi } from 'vitest';
import { fileSink } from '../../../runtime/connectors/files/file-sink.js';
import app, { till } from './apps/receipts.js';
import { failure, newFolder } from './drive.js';

const published = (folder) => (existsSync(folder) ? readdirSync(folder).filter((name) => name[0] !== '.') : []);
const output = (folder) => published(folder).map((name) => readFileSync(join(folder, name), 'utf8'));

describe('a writer', () => {
  const open = (folder, runId) => fileSink('out', folder).definition.open({ thread: 0, threads: 1, runId });
  const publish = async (writer) => {
    await writer.write([1]);
    const prepared = await writer.prepare({ id: 1, publish: true });
    await writer.commit(prepared);
    return prepared;
  };
  const restore = async (folder, prepared) => {
    const writer = open(folder, 'later');
    await writer.commit(prepared);
    await writer.recovered();
  };

  test('lets others move published files away, or remove the folder between two files', async () => {
    const folder = newFolder();
    const writer = open(folder, 'first');
    await publish(writer);
    rmSync(folder, { recursive: true });
    const prepared = await publish(writer);
    rmSync(join(folder, published(folder)[0]));
    await expect(restore(folder, prepared)).resolves.toBeUndefined();
  });

  test('refuses the folder of another job, until the remedy in the message is applied', async () => {
    const prepared = await publish(open(newFolder(), 'first'));
    const other = newFolder();
    await publish(open(other, 'other'));
    const message = await failure(restore(other, prepared));
    expect(message).toMatch(/^SINK_FAILED: .*is not the folder that it wrote to/);
    writeFileSync(/create the empty file (.*)\.$/.exec(message)[1], '');
    await expect(restore(other, prepared)).resolves.toBeUndefined();
  });

  test('only warns after a checkpoint of format 1, and only if the file is missing', async () => {
    using stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
    const name = 'out.20010131T140500123Z.t0.old.jsonl';
    const prepared = { runId: 'old', publish: true, files: [{ name, lengthBytes: 2 }] };
    const folder = newFolder();
    writeFileSync(join(folder, `.${name}.pending`), '1\n2');
    await restore(folder, prepared);
    await restore(folder, prepared);
    expect([output(folder), stderr.mock.calls]).toEqual([['1\n'], []]);
    await restore(newFolder(), prepared);
    expect(stderr.mock.calls.join()).toContain(`may not have published ${name}`);
  });
});

describe('a system', () => {
  const root = newFolder();
  const at = (name) => join(root, name);
  const run = (dir, out, options = {}) =>
    start(app, { dir: at(dir), threads: 1, args: { out: at(out) }, checkpoints: { interval: '1h' }, ...options });
  const copy = (from, to) => {
    mkdirSync(dirname(at(to)), { recursive: true });
    cpSync(at(from), at(to), { recursive: true, filter: (path) => !path.includes('.lock') });
  };

  beforeAll(async () => {
    using _stderr = vi.spyOn(console, 'error').mockImplementation(() => {});
    const system = await run('dir', 'out');
    await system.send(till, 'k', 'bad');
    await system.settle();
    await system.ask(till, 'k', 1);
    copy('dir', 'crashed');
    copy('out', 'crashed-out');
    await system.savepoint(at('savepoint'));
    await system.send(till, 'k', 2);
    await system.stop();
  });

  test('with output pending refuses another folder, and publishes it from a copy of its own', async () => {
    expect(await failure(run('crashed', 'elsewhere'))).toMatch(/^SINK_FAILED: .*is not the folder that it wrote to/);
    await (await run('crashed', 'crashed-out')).stop();
    expect(output(at('crashed-out'))).toEqual(['1\n']);
    expect(output(at('crashed/dead-letters')).join()).toContain('no amount');
  });

  test('takes another folder after a clean stop, also when its dir has moved', async () => {
    copy('dir', 'moved');
    const system = await run('moved', 'next-out');
    await system.send(till, 'k', 4);
    await system.stop();
    expect(output(at('next-out'))).toEqual(['4\n']);
  });

  test('restores a savepoint into a new dir and a new folder', async () => {
    const system = await run('new-dir', 'new-out', { restoreFrom: at('savepoint') });
    await system.send(till, 'k', 3);
    await system.stop();
    expect(output(at('new-out'))).toEqual(['3\n']);
  });
});
