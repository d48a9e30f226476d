/** Runs every example of the manual. */
import { afterAll, beforeAll, expect, test } from 'vitest';
import { PAGES } from './pages.js';
import { hasExamples, Project } from './run-page.js';

/** Their blocks are no programs, but the layouts of stored records. */
const NO_EXAMPLES = ['docs/format.md', 'docs/format-calls.md', 'docs/format-dead-letters.md', 'docs/format-lmdb.md'];
/** `npm run test:kafka` has a broker, and runs the examples of these pages. */
const NEED_BROKER = ['docs/kafka.md', 'docs/kafka-avro.md'];

const pages = PAGES.filter((page) => !NO_EXAMPLES.includes(page) && hasExamples(page));
const project = new Project(pages);
let complaints: string;

beforeAll(() => void (complaints = project.compile()));
afterAll(() => project.remove());

test('every example in TypeScript compiles under strict', () => {
  expect(pages).toContain('docs/actors.md');
  expect(complaints).toBe('');
});

test.concurrent.for(pages.filter((page) => !NEED_BROKER.includes(page)))('%s runs, and prints what it shows', (page) =>
  project.follow(page),
);
