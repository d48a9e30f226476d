import js from '@eslint/js';
import { defineConfig } from 'eslint/config';
import ts from 'typescript-eslint';
import { oneWayImports } from './scripts/one-way-imports.js';

/** Each folder of runtime/ may import only the folders listed for it, and actors/. */
const LAYERS = {
  codec: [],
  transport: ['codec'],
  time: ['codec'],
  state: ['codec', 'time'],
  checkpoint: ['codec', 'time', 'state', 'transport'],
  routing: ['codec', 'time', 'transport'],
  protocol: ['codec', 'time', 'transport', 'checkpoint', 'routing'],
  worker: ['codec', 'time', 'state', 'transport', 'checkpoint', 'routing', 'protocol'],
  connectors: [],
  observe: [],
  platform: ['codec', 'time', 'transport', 'checkpoint', 'protocol', 'worker', 'connectors'],
  host: ['codec', 'time', 'state', 'transport', 'checkpoint', 'routing', 'protocol', 'platform', 'observe'],
  inspect: ['codec', 'time', 'state', 'transport', 'checkpoint', 'platform', 'connectors'],
  portable: ['codec', 'time', 'state', 'transport', 'checkpoint', 'connectors', 'inspect'],
  testing: ['codec', 'time', 'transport', 'checkpoint', 'protocol', 'worker', 'platform', 'host'],
  load: ['codec', 'platform', 'host', 'observe', 'testing'],
};

const forbid = (files, regex, message) => ({
  files: [files],
  rules: { 'no-restricted-imports': ['error', { patterns: [{ regex, message }] }] },
});

const layerRules = Object.entries(LAYERS).map(([layer, allowed]) => {
  const others = [...Object.keys(LAYERS), 'cli'].filter((other) => other !== layer && !allowed.includes(other));
  return forbid(`runtime/${layer}/**`, `^(\\.\\./)+(${others.join('|')})/`, 'See docs/architecture.md for the layers.');
});

export default defineConfig(
  { ignores: ['dist', '**/target'] },
  js.configs.recommended,
  ts.configs.recommended,
  {
    rules: {
      // The compiler finds unknown names in TypeScript, and scripts use Node's globals.
      'no-undef': 'off',
      '@typescript-eslint/no-unused-vars': ['error', { argsIgnorePattern: '^_', varsIgnorePattern: '^_' }],
      '@typescript-eslint/no-empty-object-type': ['error', { allowObjectTypes: 'always' }],
    },
  },
  {
    files: ['actors/**/*.ts', 'runtime/**/*.ts', 'samples/**/*.ts'],
    languageOptions: { parserOptions: { projectService: true } },
    rules: {
      '@typescript-eslint/explicit-function-return-type': ['error', { allowExpressions: true }],
      '@typescript-eslint/no-floating-promises': 'error',
    },
  },
  {
    files: ['actors/**/*.ts', 'runtime/**/*.ts'],
    plugins: { keyloom: { rules: { 'one-way-imports': oneWayImports } } },
    rules: { 'keyloom/one-way-imports': 'error' },
  },
  forbid('actors/**', '^node:|/runtime/', 'actors/ has no I/O and knows nothing of the runtime.'),
  forbid('samples/**', '/(actors|runtime|dist)/', "Samples import the package as 'keyloom'."),
  layerRules,
);
