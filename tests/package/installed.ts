import { cpSync, existsSync, mkdirSync, mkdtempSync, readFileSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { dirname, join, resolve } from 'node:path';
import { build, type BuildOptions } from 'esbuild';
import { afterAll, beforeAll, describe, expect, test } from 'vitest';
import { run, runNode } from '../host/run-node.js';
import { examplesIn } from './examples.js';

const scratch = mkdtempSync(join(tmpdir(), 'keyloom-package-'));
/** A space and a `#` in the path catch a file URL that is built by hand. */
const project = join(scratch, 'my #1 project');
const node = (...args: string[]) => runNode(args, { cwd: project });
const TSX = join('node_modules', 'tsx', 'dist', 'cli.mjs');

function write(files: Record<string, string>) {
  for (const [name, text] of Object.entries(files)) {
    mkdirSync(dirname(join(project, name)), { recursive: true });
    writeFileSync(join(project, name), text);
  }
}

async function npm(cwd: string, ...args: string[]) {
  const ended = await run('npm', args, { cwd, timeout: 110_000 });
  expect(ended.code, ended.stderr).toBe(0);
  return ended.stdout.trim();
}

beforeAll(async () => {
  // Packed from a copy without `prepare`, which would rebuild dist/ while other tests use it.
  const copy = join(scratch, 'copy');
  const manifest = JSON.parse(readFileSync('package.json', 'utf8'));
  for (const name of [...manifest.files, 'README.md', 'LICENSE']) cpSync(name, join(copy, name), { recursive: true });
  writeFileSync(join(copy, 'package.json'), JSON.stringify({ ...manifest, scripts: {} }));
  const tarball = join(copy, await npm(copy, 'pack', '--silent'));
  write({ 'package.json': '{ "type": "module" }', 'commonjs/package.json': '{ "type": "commonjs" }' });
  await npm(project, 'install', '--prefer-offline', '--no-audit', '--no-fund', tarball);
});
afterAll(() => rmSync(scratch, { recursive: true }));

test('the quick start runs as printed, and its state outlives the process', async () => {
  const [{ code, output }] = examplesIn('README.md');
  write({ 'account.mjs': code });
  expect(await node('account.mjs')).toEqual({ code: 0, stdout: output, stderr: '' });
  expect(await node('account.mjs')).toEqual({ code: 0, stdout: 'Ada has 140\n', stderr: '' });
});

test('source maps lead to sources that are in the package', () => {
  for (const name of ['index.js.map', 'index.d.ts.map']) {
    const map = join(project, 'node_modules/keyloom/dist/runtime', name);
    expect(existsSync(resolve(dirname(map), JSON.parse(readFileSync(map, 'utf8')).sources[0]))).toBe(true);
  }
});

const ACTOR = `defineActor({ name: 'doubler', receive: (n: number) => [2 * n, isHost] })`;
const APP = `import { defineActor, defineApp, isHost } from 'keyloom';
  export const doubler = ${ACTOR};
  export default defineApp(import.meta.url, { actors: [doubler] });`;
const USE = `start(app, { threads: 1 }).then(async (system) => {
  console.log(await system.ask(doubler, 'k', 21));
  await system.stop();
});`;
const MAIN = `import { start } from 'keyloom';\nimport app, { doubler } from './app.js';\n${USE}`;
const ANSWERED = { code: 0, stdout: '[ 42, false ]\n', stderr: '' };

describe('an app runs', () => {
  test('in JavaScript, in a CommonJS project', async () => {
    const script = `const { defineActor, defineApp, isHost, start } = require('keyloom');
      const doubler = ${ACTOR.replace(': number', '')};
      const app = (module.exports = defineApp(__filename, { actors: [doubler] }));
      if (isHost) ${USE}`;
    write({ 'commonjs/plain.js': script });
    expect(await node('commonjs/plain.js')).toEqual(ANSWERED);
  });

  test.each([
    ['an ESM', 'esm', 'import.meta.url'],
    ['a CommonJS', 'commonjs', '__filename'],
  ])('in TypeScript, in %s project', async (_, folder, location) => {
    write({ [`${folder}/app.ts`]: APP.replace('import.meta.url', location), [`${folder}/main.ts`]: MAIN });
    expect(await node(TSX, `${folder}/main.ts`)).toEqual(ANSWERED);
  });

  test('in JavaScript that imports TypeScript, under a loader that threads do not inherit', async () => {
    write({
      'mixed/doubler.ts': APP,
      'mixed/app.js': `import { defineApp } from 'keyloom';
        import { doubler } from './doubler.ts';
        export { doubler };
        export default defineApp(import.meta.url, { actors: [doubler] });`,
      'mixed/main.js': MAIN,
      'mixed/loader.js': `(await import('tsx/esm/api')).register();\nawait import('./main.js');`,
    });
    expect(await node('mixed/loader.js')).toEqual(ANSWERED);
  });

  test('from a script that is given on the command line', async () => {
    write({ 'app.js': APP.replace(': number', '') });
    expect(await node('--input-type=module', '--eval', MAIN)).toEqual(ANSWERED);
  });
});

describe.concurrent('the command', () => {
  const keyloom = (folder: string, ...args: string[]) =>
    run(join(project, 'node_modules/.bin/keyloom'), args, { cwd: join(project, folder) });
  /** It also starts itself, with a top-level `await`, which CommonJS does not have. */
  const JOB = `import { defineApp, elements, from, isHost, start } from 'keyloom';
    import { counter } from './counter.js';
    const app = defineApp(import.meta.url, { flows: [from(elements('words', ['a', 'a'])).keyBy(String).to(counter)] });
    export default app;
    if (isHost) await start(app);`;
  const COUNTER = `import { defineActor, valueState } from 'keyloom';
    export const counter = defineActor({
      name: 'counter',
      state: { count: valueState({ default: 0 }) },
      receive: (_: string, { state }) => state.count.update(state.count.value() + 1),
    });`;

  test.for([
    ['an ESM', 'esm/job', JOB],
    ['a CommonJS', 'commonjs/job', JOB.replace('await ', '')],
    ['a CommonJS', 'commonjs/awaits', JOB],
  ])('runs TypeScript in %s project, in %s, and inspects what it leaves', async ([, folder, job]) => {
    write({ [`${folder}/app.ts`]: job, [`${folder}/counter.ts`]: COUNTER });
    const ran = await keyloom(folder, 'run', 'app.ts', '--threads', '1', '--dir', 'data');
    expect(ran).toMatchObject({ code: 0, stdout: expect.stringContaining('2 messages') });
    const inspected = await keyloom(folder, 'inspect', 'data', '--actor', 'counter');
    expect(inspected).toEqual({ code: 0, stdout: '"a"  { count: 2 }\n', stderr: '' });
  });
});

describe('a bundle', () => {
  async function bundled(format: 'esm' | 'cjs', options: BuildOptions) {
    const folder = format === 'esm' ? 'bundle' : 'commonjs/bundle';
    const [location, module] =
      format === 'esm'
        ? ['import.meta.url', `new URL('app.js', import.meta.url)`]
        : ['__filename', `__dirname + '/app.js'`];
    write({
      'src/app.ts': APP.replace('import.meta.url', location),
      'src/main.ts': MAIN.replace('threads: 1', `threads: 1, module: ${module}`),
    });
    const entryPoints = ['src/main.ts', 'src/app.ts'];
    await build({
      absWorkingDir: project,
      entryPoints,
      outdir: folder,
      bundle: true,
      minify: true,
      platform: 'node',
      format,
      logLevel: 'silent',
      ...options,
    });
    return node(`${folder}/main.js`);
  }

  test.each(['esm', 'cjs'] as const)('runs as %s, with the module option', async (format) => {
    expect(await bundled(format, { external: ['keyloom'] })).toEqual(ANSWERED);
  });

  test.each(['esm', 'cjs'] as const)('as %s that holds Keyloom itself is told to leave it out', async (format) => {
    const { code, stderr } = await bundled(format, { minify: false });
    expect(code).toBe(1);
    expect(stderr).toContain("Mark 'keyloom' as external");
  });
});

describe('the manual', () => {
  const examples = ['actors', 'flows', 'system', 'testing'].map((page) => ({
    page,
    ...examplesIn(`docs/${page}.md`)[0],
  }));
  let compiled: Awaited<ReturnType<typeof node>>;

  beforeAll(async () => {
    const compilerOptions = {
      strict: true,
      exactOptionalPropertyTypes: true,
      target: 'es2022',
      module: 'nodenext',
      types: ['node'],
      typeRoots: [resolve('node_modules/@types')],
      skipDefaultLibCheck: true,
      lib: ['es2022'],
    };
    const files = Object.fromEntries(examples.map(({ page, code }) => [`manual/${page}.ts`, code]));
    write({
      ...files,
      'manual/types.ts': readFileSync('tests/package/fixtures/types.ts', 'utf8'),
      'manual/service-types.ts': readFileSync('tests/package/fixtures/service-types.ts', 'utf8'),
      'manual/commonjs/package.json': '{ "type": "commonjs" }',
      'manual/commonjs/app.ts': APP.replace('import.meta.url', '__filename'),
      'manual/commonjs/main.ts': MAIN,
      'manual/tsconfig.json': JSON.stringify({ compilerOptions }),
    });
    compiled = await node(resolve('node_modules/typescript/bin/tsc'), '-p', 'manual');
  });

  test('compiles under strict and exactOptionalPropertyTypes, as do the declarations, which catch the usual mistakes', () => {
    expect(compiled).toEqual({ code: 0, stdout: '', stderr: '' });
  });

  test.each(examples)('has an example on the page $page that prints what the page says', async ({ page, output }) => {
    const stdout = output ?? expect.stringMatching(/pass 1\b/);
    expect(await node(`manual/${page}.js`)).toEqual({ code: 0, stdout, stderr: '' });
  });

  test('is right that TypeScript runs once compiled to CommonJS', async () => {
    expect(await node('manual/commonjs/main.js')).toEqual(ANSWERED);
  });
});
