// Compiles the package into an empty dist/, so that no output of a deleted source file is left behind.
import { chmodSync, cpSync, rmSync, writeFileSync } from 'node:fs';
import ts from 'typescript';
import { inlineConstants } from './inline-constants.js';

const CLIENT = 'runtime/observe/client';

rmSync('dist', { recursive: true, force: true });
compile('tsconfig.build.json');
compile(`${CLIENT}/tsconfig.json`);
cpSync(CLIENT, `dist/${CLIENT}`, { recursive: true, filter: (path) => !/\.(ts|json)$/.test(path) });
chmodSync('dist/runtime/cli/bin.js', 0o755);
writeFileSync('dist/.built', '');

function compile(project) {
  const host = { ...ts.sys, onUnRecoverableConfigFileDiagnostic: (problem) => failOn([problem]) };
  const { fileNames, options, errors } = ts.getParsedCommandLineOfConfigFile(project, {}, host);
  const program = ts.createProgram(fileNames, options);
  failOn([...errors, ...ts.getPreEmitDiagnostics(program)]);
  const transformers = { before: [inlineConstants(program.getTypeChecker())] };
  failOn(program.emit(undefined, undefined, undefined, false, transformers).diagnostics);
}

function failOn(problems) {
  if (problems.length === 0) return;
  console.error(ts.formatDiagnostics(problems, ts.createCompilerHost({})));
  process.exit(1);
}
