import { mkdtempSync, rmSync, writeFileSync } from 'node:fs';
import { tmpdir } from 'node:os';
import { join } from 'node:path';
import { pathToFileURL } from 'node:url';
import ts from 'typescript';
import { expect, onTestFinished, test } from 'vitest';
import { inlineConstants } from '../../scripts/inline-constants.js';
import { runNode } from '../host/run-node.js';

const CONSTANTS = `
  export const NEGATIVE = -2;
  export const MASK = (1 << 21) - 1;
  export const TIGHT = 2 ** 3 | MASK * 0;
  export const HALF = 1 / 2;
  export const Kind = { first: 0, second: 1, text: 'three' } as const;
  export const open = { count: 1 };
  export let counter = 1;
  export const bump = () => open.count = ++counter;`;
const USES = `
  import { bump, counter, HALF, Kind, MASK, NEGATIVE, open, TIGHT } from './constants.mjs';
  import * as all from './constants.mjs';
  const shadowed = (MASK: number) => MASK;
  bump();
  console.log(JSON.stringify([
    NEGATIVE ** 2, 1 - NEGATIVE, -NEGATIVE, MASK.toString(16), TIGHT, HALF, Kind.second, Kind.text, all.MASK,
    { MASK }, { MASK: 0 }, { [MASK]: 0 }, open.count, counter, shadowed(7),
  ]));`;

test('the build puts constants in place, and the code does what it does without that', async () => {
  const folder = mkdtempSync(join(tmpdir(), 'keyloom-'));
  onTestFinished(() => rmSync(folder, { recursive: true }));
  writeFileSync(join(folder, 'constants.mts'), CONSTANTS);
  writeFileSync(join(folder, 'uses.mts'), USES);
  const options = { module: ts.ModuleKind.NodeNext, verbatimModuleSyntax: true, noLib: true, types: [] };
  const program = ts.createProgram([join(folder, 'uses.mts')], options);
  const run = async (before: ts.TransformerFactory<ts.SourceFile>[]) => {
    program.emit(undefined, undefined, undefined, false, { before });
    return (await runNode(['--import', pathToFileURL(join(folder, 'uses.mjs')).href, '-e', ''])).stdout;
  };

  const plain = await run([]);
  expect(JSON.parse(plain)).toHaveLength(15);
  expect(await run([inlineConstants(program.getTypeChecker())])).toBe(plain);
  const built = ts.sys.readFile(join(folder, 'uses.mjs'));
  for (const inlined of ['1 /* Kind.second */', '2097151 /* all.MASK */', '8 /* TIGHT */'])
    expect(built).toContain(inlined);
});
