/** The look of the HTML report, in light and dark. */
import { Markup } from './markup.js';

export const STYLE = new Markup(`
:root {
  color-scheme: light dark;
  --page: #f5f6f8; --card: #fff; --ink: #1a1f29; --faint: #5d6675; --rule: #e2e5ea; --good: #14733f; --bad: #bb2532; --warn: #8a5a00;
  --0: #2b66d9; --1: #d9700f; --2: #12917a; --3: #a348c4; --4: #cf3d6b; --5: #6f7b1c;
}
@media (prefers-color-scheme: dark) {
  :root {
    --page: #101319; --card: #191d26; --ink: #e6e9ef; --faint: #98a1b2; --rule: #2b313d; --good: #5ed394; --bad: #ff8389; --warn: #e8b95a;
    --0: #6ea2ff; --1: #ffa552; --2: #45cfb2; --3: #d08df0; --4: #ff85a9; --5: #bccb55;
  }
}
* { box-sizing: border-box; }
body { margin: 0; background: var(--page); color: var(--ink); font: 15px/1.5 system-ui, sans-serif; overflow-wrap: anywhere; }
main { max-width: 1140px; margin: auto; padding: 36px 20px; }
header { display: flex; gap: 20px; align-items: start; justify-content: space-between; margin-bottom: 20px; }
h1 { margin: 0 0 6px; font-size: 28px; line-height: 1.2; }
h2 { margin: 0; font-size: 15px; }
p { margin: 0; }
header p, footer, .note, th { color: var(--faint); }
footer, .note, .legend, th { font-size: 13px; }
.note { margin-bottom: 10px; }
.outcome { flex: none; padding: 4px 16px; border: 1.5px solid; border-radius: 20px; font-weight: 600; }
.good { color: var(--good); }
.bad { color: var(--bad); }
.warn { color: var(--warn); }
section { padding: 16px 20px; background: var(--card); border: 1px solid var(--rule); border-radius: 10px; }
section p + p, section svg + p { margin-top: 6px; }
.cards { display: grid; grid-template-columns: repeat(auto-fill, minmax(min(100%, 420px), 1fr)); gap: 16px; margin: 16px 0; }
.table { overflow-x: auto; padding-block: 8px; }
table { width: 100%; border-collapse: collapse; font-variant-numeric: tabular-nums; white-space: nowrap; }
th, td { padding: 8px 10px; text-align: right; }
th { font-weight: 500; }
td { border-top: 1px solid var(--rule); }
td:nth-child(2) { font-weight: 650; }
tr > :first-child, tr > :last-child { text-align: left; }
.legend { display: flex; flex-wrap: wrap; gap: 0 16px; }
.swatch { display: inline-block; width: 10px; height: 10px; margin-right: 7px; border-radius: 3px; background: currentColor; }
svg { display: block; width: 100%; margin-top: 6px; }
text { fill: var(--faint); font-size: 12px; }
text.value { fill: var(--ink); font-weight: 600; }
rect, circle { fill: currentColor; }
.track { fill: var(--rule); opacity: 0.55; }
.grid { stroke: var(--rule); }
polyline { fill: none; stroke: currentColor; stroke-width: 2; stroke-linejoin: round; }
.line circle:not(:hover) { opacity: 0; }
.series-0 { color: var(--0); }
.series-1 { color: var(--1); }
.series-2 { color: var(--2); }
.series-3 { color: var(--3); }
.series-4 { color: var(--4); }
.series-5 { color: var(--5); }
`);
