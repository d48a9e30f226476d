/** The top of the page: which system this is, and whether it is well. */
import { type Child, html } from '../dom.js';
import { ago, counted, duration } from '../format.js';
import type { Overview } from '../model.js';
import { name } from '../widgets.js';

/** How long a restart stays in view. */
const RESTART_NEWS_MS = 600_000;

export function masthead(overview: Overview | undefined, isLive: boolean): Child {
  const [verdict, tone] = overview && isLive ? verdictOn(overview) : ['No connection', 'warn'];
  const facts = overview && [
    counted(overview.threads.length, 'thread'),
    overview.backend === 'lmdb' ? 'state in LMDB' : 'state on the heap',
    `up ${duration(1000 * Math.floor(overview.uptimeMs / 1000))}`,
  ];
  return [
    html(
      'h1',
      {},
      html('img', { src: 'client/logo.svg', alt: '' }),
      'Keyloom',
      !!overview?.title && name(overview.title),
    ),
    html('span.pill', { id: 'verdict', 'data-tone': tone }, verdict),
    html('span.facts', {}, facts?.join(' · ')),
    html('nav', {}, html('a', { href: 'metrics' }, '/metrics'), html('a', { href: 'healthz' }, '/healthz')),
  ];
}

export function alerts(overview: Overview | undefined): Child {
  if (!overview) {
    const text =
      'The system does not answer: it has stopped, or its host is busy. These figures are the last that came.';
    return html('p', { 'data-tone': 'warn' }, text);
  }
  const { problems, restarts, at } = overview;
  return [
    problems.map((problem) => html('p', { 'data-tone': 'bad' }, problem)),
    restarts.last &&
      at - restarts.last.at < RESTART_NEWS_MS &&
      html(
        'p',
        { 'data-tone': 'warn' },
        `The threads were restarted ${ago(at - restarts.last.at)}. `,
        restarts.last.error,
      ),
  ];
}

function verdictOn({ phase, problems }: Overview): [verdict: string, tone: string] {
  if (phase === 'starting' || (phase !== 'running' && problems.length === 0))
    return [phase[0].toUpperCase() + phase.slice(1), 'warn'];
  return problems.length > 0 ? ['Failing', 'bad'] : ['Healthy', 'good'];
}
