import { relative } from 'node:path';
import { expect, test } from 'vitest';
import { optionalOptions } from './option-types.js';

test('every optional option accepts undefined under exactOptionalPropertyTypes', () => {
  const options = optionalOptions();
  const strict = options
    .filter(({ takesUndefined }) => !takesUndefined)
    .map(({ declaration }) => `${relative('.', declaration.getSourceFile().fileName)}: ${declaration.getText()}`);
  expect(options.length).toBeGreaterThan(150);
  expect(strict, 'Add `| undefined` to each, or make a method a `Hook`').toEqual([]);
});
