/** The pages of the manual. */
import { readdirSync } from 'node:fs';

export const DOCS = readdirSync('docs')
  .filter((name) => name.endsWith('.md'))
  .map((name) => `docs/${name}`);

export const PAGES = ['README.md', 'CONTRIBUTING.md', 'samples/README.md', ...DOCS];
