/** The app's graph. Pointing at a box brings out its arrows. */
import { type Child, html, render, svg } from '../dom.js';
import type { Arrow, Overview } from '../model.js';
import { heading } from '../widgets.js';
import { boxContent } from './box.js';
import { BOX, curveThrough, draw, type Drawing, type Point } from './drawing.js';

/** With more arrows than this, only those of the box that is pointed at have labels. */
const MAX_LABELLED = 24;
const MAX_LABEL_CHARS = 13;

export class GraphView {
  readonly element: HTMLElement;
  private readonly room = html('div.room');
  private overview: Overview | undefined;
  private pointedAt: string | undefined;
  /** The layout is kept for as long as the graph and the room stay the same. */
  private drawn: { readonly of: string; readonly drawing: Drawing } | undefined;

  constructor() {
    const legend = ['flow', 'broadcast', 'send'].map((kind) =>
      html('span.legend', {}, svg('svg', {}, svg('path.arrow', { d: 'M1,5h22', 'data-kind': kind })), kind),
    );
    this.element = html('section.card', { id: 'graph' }, heading('Graph', legend), this.room);
    new ResizeObserver(() => requestAnimationFrame(() => this.paint())).observe(this.room);
    this.room.addEventListener('pointerover', ({ target }) => this.pointAt(target as Element));
    this.room.addEventListener('pointerleave', () => this.pointAt(this.room));
  }

  show(overview: Overview): void {
    this.overview = overview;
    this.paint();
  }

  private pointAt(element: Element): void {
    const id = element.closest<HTMLElement>('.box')?.dataset.id;
    if (id === this.pointedAt) return;
    this.pointedAt = id;
    this.paint();
  }

  private paint(): void {
    if (!this.overview) return;
    const { boxes } = this.overview;
    const arrows = merged(this.overview.arrows);
    const drawing = this.drawingOf(
      boxes.map(({ id }) => id),
      arrows,
    );
    const { width, height, scale, centers } = drawing;
    const idle = new Set(boxes.filter(({ rate }) => rate === 0).map(({ id }) => id));
    const lines = arrows.map((arrow, index) => this.line(arrow, drawing.paths[index], drawing, idle, arrows.length));
    const placed = boxes.map((box) => {
      const { x, y } = centers.get(box.id)!;
      const style = `left: ${x - BOX.width / 2}px; top: ${y - BOX.height / 2}px; width: ${BOX.width}px; height: ${BOX.height}px`;
      const sendsToItself = arrows.some(({ from, to }) => from === box.id && to === box.id);
      const attributes = { style, 'data-id': box.id, 'data-kind': box.kind, 'data-stuck': box.isStuck };
      return html('div.box', attributes, boxContent(box, sendsToItself));
    });
    render(
      this.room,
      html(
        'div.frame',
        { style: `width: ${Math.floor(width * scale)}px; height: ${Math.ceil(height * scale)}px` },
        html(
          'div.sheet',
          { style: `scale: ${scale}` },
          svg('svg.lines', { width, height, 'aria-hidden': 'true' }, lines),
          placed,
        ),
      ),
    );
  }

  private drawingOf(ids: readonly string[], arrows: readonly Arrow[]): Drawing {
    const { paddingLeft } = getComputedStyle(this.room);
    const roomPx = this.room.clientWidth - 2 * parseFloat(paddingLeft);
    const of = JSON.stringify([ids, arrows, roomPx]);
    const links = arrows.map(({ from, to, kind }) => ({ from, to, isLoose: kind === 'send' }));
    if (this.drawn?.of !== of) this.drawn = { of, drawing: draw(ids, links, roomPx) };
    return this.drawn.drawing;
  }

  private line(
    arrow: Arrow,
    path: readonly Point[],
    { isDownward }: Drawing,
    idle: Set<string>,
    arrows: number,
  ): Child {
    if (path.length === 0) return undefined;
    const { from, to, kind, label } = arrow;
    const isPointedAt = from === this.pointedAt || to === this.pointedAt;
    const [before, end] = path.slice(-2);
    const angle = isDownward ? (end.y > before.y ? 90 : 270) : end.x > before.x ? 0 : 180;
    const hasLabel = label !== '' && (isPointedAt || arrows <= MAX_LABELLED);
    return svg(
      'g',
      { 'data-live': !idle.has(from) && !idle.has(to), 'data-faded': this.pointedAt !== undefined && !isPointedAt },
      svg('path.arrow', { d: curveThrough(path, isDownward), 'data-kind': kind }),
      svg('path.head', { d: 'M0,0l-8,-4v8z', transform: `translate(${end.x} ${end.y}) rotate(${angle})` }),
      hasLabel &&
        svg('text', { x: (before.x + end.x) / 2 - (isDownward ? 0 : 3), y: (before.y + end.y) / 2 }, shortened(label)),
    );
  }
}

/** Arrows of one kind between the same two boxes would lie on each other, so they become one. */
function merged(arrows: readonly Arrow[]): Arrow[] {
  const byEnds = new Map<string, Arrow>();
  for (const arrow of arrows) {
    const id = JSON.stringify([arrow.from, arrow.to, arrow.kind]);
    const labels = new Set([byEnds.get(id)?.label, arrow.label].filter(Boolean));
    byEnds.set(id, { ...arrow, label: [...labels].join(', ') });
  }
  return [...byEnds.values()];
}

function shortened(label: string): string {
  const characters = [...label];
  return characters.length > MAX_LABEL_CHARS ? `${characters.slice(0, MAX_LABEL_CHARS - 1).join('')}…` : label;
}
