/** Chooses the direction and the scale in which the app's graph best fits the page, and gives its geometry in pixels. */
import type { Link } from './layers.js';
import { type Extent, layOut, type Spacing } from './layout.js';

export interface Point {
  readonly x: number;
  readonly y: number;
}

export interface Drawing {
  readonly width: number;
  readonly height: number;
  readonly scale: number;
  readonly isDownward: boolean;
  readonly centers: ReadonlyMap<string, Point>;
  readonly paths: readonly (readonly Point[])[];
}

export const BOX = { width: 184, height: 76 };
/** Below it, text is too small to read, and the graph scrolls instead. */
const MIN_SCALE = 0.7;

/** From left to right if that fits `roomPx`, and else from the top down, where a page has no end. */
export function draw(ids: readonly string[], links: readonly Link[], roomPx: number): Drawing {
  const rightward = (gapPx: number): Drawing =>
    drawIn(ids, links, roomPx, false, {
      node: { along: BOX.width, across: BOX.height },
      gap: { along: gapPx, across: 20 },
      capacity: Math.max(4, Math.ceil(1.5 * Math.sqrt(ids.length))),
    });
  const [roomy, tight] = [rightward(132), rightward(84)];
  if (roomy.width <= roomPx) return roomy;
  if (tight.width * MIN_SCALE <= roomPx) return tight;
  const gap = { along: 52, across: 16 };
  for (let capacity = Math.max(1, Math.floor(roomPx / MIN_SCALE / (BOX.width + gap.across))); ; capacity--) {
    const downward = drawIn(ids, links, roomPx, true, {
      node: { along: BOX.height, across: BOX.width },
      gap,
      capacity,
    });
    if (downward.width * MIN_SCALE <= roomPx || capacity <= 2) return downward;
  }
}

/** Leaves each point, and enters the next, in the direction of flow. */
export function curveThrough(points: readonly Point[], isDownward: boolean): string {
  const text = (x: number, y: number): string => `${x.toFixed(1)},${y.toFixed(1)}`;
  const curves = points.slice(1).map(({ x, y }, index) => {
    const from = points[index];
    const [midX, midY] = [(from.x + x) / 2, (from.y + y) / 2];
    const controls = isDownward ? [text(from.x, midY), text(x, midY)] : [text(midX, from.y), text(midX, y)];
    return `C${controls.join(' ')} ${text(x, y)}`;
  });
  return `M${text(points[0].x, points[0].y)}${curves.join('')}`;
}

function drawIn(
  ids: readonly string[],
  links: readonly Link[],
  roomPx: number,
  isDownward: boolean,
  spacing: Spacing,
): Drawing {
  const { size, centers, paths } = layOut(ids, links, spacing);
  const pointOf = ({ along, across }: Extent): Point =>
    isDownward ? { x: across, y: along } : { x: along, y: across };
  const { x: width, y: height } = pointOf(size);
  return {
    width,
    height,
    scale: Math.max(MIN_SCALE, Math.min(1, roomPx / width)),
    isDownward,
    centers: new Map([...centers].map(([id, center]) => [id, pointOf(center)])),
    paths: paths.map((path) => path.map(pointOf)),
  };
}
