/**
 * The dashboard. It fetches an overview each second while it is visible, and redraws what changed.
 * Nothing is animated: the browser often shares its cores with the system that it shows.
 */
import { type Child, html, render } from './dom.js';
import { GraphView } from './graph/graph-view.js';
import type { Overview } from './model.js';
import { actorsPanel } from './panels/actors.js';
import { asksPanel, waitsPanel } from './panels/asks.js';
import { checkpointsPanel } from './panels/checkpoints.js';
import { deadLettersPanel } from './panels/dead-letters.js';
import { hotKeysPanel } from './panels/hot-keys.js';
import { LookupPanel } from './panels/lookup.js';
import { alerts, masthead } from './panels/masthead.js';
import { threadsPanel } from './panels/threads.js';
import { throughputPanel, totalsPanel } from './panels/throughput.js';
import { request } from './request.js';

const REFRESH_MS = 1000;
const TIMEOUT_MS = 5000;

interface Panel {
  readonly element: HTMLElement;
  show(overview: Overview): void;
}

const top = html('header.masthead');
const banners = html('div.alerts', { role: 'alert' });
const lookup = new LookupPanel();
const panels: readonly Panel[] = [
  panel('throughput', throughputPanel),
  panel('totals', totalsPanel),
  new GraphView(),
  panel('threads', threadsPanel),
  panel('hot-keys', hotKeysPanel),
  lookup,
  panel('asks', asksPanel),
  panel('waits', waitsPanel),
  panel('actors', actorsPanel),
  panel('checkpoints', checkpointsPanel),
  panel('dead-letters', deadLettersPanel),
];
const main = html(
  'main',
  { hidden: true },
  panels.map(({ element }) => element),
);
let last: Overview | undefined;

function panel(id: string, contentOf: (overview: Overview) => Child): Panel {
  const element = html('section.card', { id });
  return { element, show: (overview) => render(element, contentOf(overview)) };
}

async function fetchOverview(): Promise<Overview | undefined> {
  try {
    const response = await request('api/overview', AbortSignal.timeout(TIMEOUT_MS));
    return response.ok ? ((await response.json()) as Overview) : undefined;
  } catch {
    return undefined;
  }
}

async function refresh(): Promise<void> {
  const overview = await fetchOverview();
  last = overview ?? last;
  render(top, masthead(last, overview !== undefined));
  render(banners, alerts(overview));
  main.toggleAttribute('data-stale', !overview);
  if (!overview) return;
  document.title = overview.title ? `${overview.title} · Keyloom` : 'Keyloom';
  main.hidden = false;
  for (const each of panels) each.show(overview);
}

document.body.append(top, banners, main);
main.addEventListener('click', ({ target }) => {
  const { actor, key } = (target as Element).closest<HTMLElement>('button[data-key]')?.dataset ?? {};
  if (actor !== undefined && key !== undefined) lookup.open(actor, key);
});
for (;;) {
  const due = new Promise((resolve) => setTimeout(resolve, REFRESH_MS));
  if (!document.hidden || !last) await refresh();
  await due;
}
