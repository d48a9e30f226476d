import { existsSync, readFileSync } from 'node:fs';
import { dirname, join } from 'node:path';
import { expect, test } from 'vitest';
import { DOCS, PAGES } from './pages.js';

const textOf = (page) => readFileSync(page, 'utf8');
const proseOf = (page) => textOf(page).replace(/^```.*?^```$/gms, '');
const found = (text, pattern) => [...text.matchAll(pattern)].map(([, match]) => match);
const linksIn = (page) => found(proseOf(page).replace(/`[^`\n]*`/g, ''), /\]\(([^)\s]+)\)/g);

/** As GitHub makes them. */
function anchorsIn(page) {
  return found(proseOf(page), /^#+ (.*)$/gm).map((heading) =>
    heading
      .toLowerCase()
      .replace(/[^\p{L}\p{N} _-]/gu, '')
      .replaceAll(' ', '-'),
  );
}

function leadsSomewhere(page, link) {
  const [path, anchor] = link.split('#');
  const target = path === '' ? page : join(dirname(page), path);
  return existsSync(target) && (anchor === undefined || anchorsIn(target).includes(anchor));
}

/** What `wrongIn` finds, each with its page. */
const faults = (wrongIn) => PAGES.flatMap((page) => wrongIn(page).map((fault) => `${page}: ${fault}`));

test('every link within the project leads to a file, and to a heading in it', () => {
  const inner = (page) => linksIn(page).filter((link) => !/^https?:/.test(link));
  expect(faults((page) => inner(page).filter((link) => !leadsSomewhere(page, link)))).toEqual([]);
});

test('the README links to every page', () => {
  expect(DOCS.filter((page) => !linksIn('README.md').includes(page))).toEqual([]);
});

test('every npm script that a page names exists', () => {
  const { scripts } = JSON.parse(textOf('package.json'));
  const named = (page) => found(textOf(page), /npm run (?:-s )?([\w:-]+)/g);
  expect(named('samples/README.md')).toContain('sample');
  expect(faults((page) => named(page).filter((script) => !(script in scripts)))).toEqual([]);
});

test('every path of the repository that a page names exists', () => {
  const named = (page) => found(textOf(page), /[` ]((?:actors|runtime|samples|scripts|tests|\.ci)\/[\w./-]*[\w/])/g);
  expect(named('docs/architecture.md')).toContain('tests/simulation/');
  expect(faults((page) => named(page).filter((path) => !existsSync(path)))).toEqual([]);
});
