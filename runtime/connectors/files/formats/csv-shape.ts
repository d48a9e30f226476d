/** Tells the header of a table by its look, when no option names it. Where two rows could be it, it asks. */
import { BadHeader, commonest, LOOKS_LIKE_DATA, regularity, type SampleRow, type Table } from './csv-sample.js';

/** The first that matches counts. Anything else is text. */
const KINDS = Object.entries({
  empty: /^(?:n\/?a|nan|null|none|-)?$/i,
  number: /^[-+(]? ?[$€£]? ?[-+]?[.,]?\d[\d., ']*(?:e[-+]?\d+)? ?[$€£%)]?$/i,
  time: /^\d[\d\s.,:/TZ+-]*(?:[ap]m)?$|^(?:\d\d?[ -]\p{L}{3,9}[ -]|\p{L}{3,9} \d\d?,? )\d{2,4}$/iu,
  truth: /^(?:true|false)$/i,
  address: /^[\w.+-]+@[\w-]+\.[\w.-]+$|^https?:\/\/|^[\da-f]{8}-[\da-f]{4}-/i,
  logLine: /\d\d:\d\d:\d\d/,
});
const YEAR = /^(?:1[89]|2[01])\d\d$/;
/** A comment, or the label of a detail. */
const REMARK = /^(?:#|\/\/)(?!$)|:$/;
const KIND_CHARACTERS = 200;
const MAX_DETAILS = 40;
/** More rows of words in one run are taken for a table. */
const MAX_TITLES = 20;

/** `lineOf` gives the number of a row's line. */
export function byShape(table: Table, lineOf: (row: SampleRow) => number): SampleRow {
  const { rows } = table;
  const eitherOf = (upper: SampleRow, lower: SampleRow): BadHeader =>
    new BadHeader(
      `The header can be line ${lineOf(upper)} or line ${lineOf(lower)}. ` +
        'Set header to the number of its line, or give columns.',
      upper.start,
    );
  const row = regularity(table) === 0 ? inOneColumn(rows) : inTable(rows, eitherOf);
  const earlier = tableAmong(rows.slice(0, rows.indexOf(row)));
  if (earlier) throw eitherOf(earlier, row);
  const below = rows.slice(rows.indexOf(row) + 1);
  const rival = rivalBelow(row, below);
  if (rival) throw eitherOf(row, rival);
  if (!looksLikeRecord(row, below)) return row;
  throw new BadHeader(
    `This row can be the header or the first record. If it is the header, set header: ${lineOf(row)}. ` +
      "If there is none, set header to a list of names, or set format: 'lines' for plain text.",
    row.start,
  );
}

/** A title shows only by the blank row below it, and by text where numbers should start. */
function inOneColumn(rows: SampleRow[]): SampleRow {
  const hasTitle = rows.length > 2 && rows[1].afterBlank && !hasData(rows[1]) && hasData(rows[2]);
  return rows[hasTitle ? 1 : 0];
}

/** The first row that spans the table and is mostly filled. */
function inTable(rows: SampleRow[], eitherOf: (upper: SampleRow, lower: SampleRow) => BadHeader): SampleRow {
  const width = Math.max(2, commonest(rows.map(({ extent }) => extent)));
  // The first cell is often blank, above an index.
  const spanning = rows.filter(
    ({ cells, extent }) => extent >= width && (cells.slice(1).filter(Boolean).length + 1) * 2 > extent,
  );
  const first = spanning[0] ?? rows[0];
  const index = rows.indexOf(first);
  const below = rows.slice(index + 1);
  if (hasData(first) && !namesSeries(first, below)) {
    const belowDetails = spanning.find((row) => !hasData(row));
    if (belowDetails?.afterBlank && kindOf(first.cells[0]) === 'text') return belowDetails;
  }
  // The narrower rows just above it are details, or else a table that grows wider.
  let top = index;
  while (top > 0 && !rows[top].afterBlank && rows[top - 1].extent > 1 && !REMARK.test(rows[top - 1].cells[0])) top--;
  if (top === index) return first;
  const upper = rows[top];
  if (!hasData(first)) {
    const isProse = top === index - 1 && upper.isProse && !first.isProse;
    if (isProse || headedColumns(first, below).length > 0) return first;
  } else {
    const named = rows.slice(top, index).filter((row) => row.cells.length === first.cells.length && !hasData(row));
    if (named.length > 0) return named.at(-1)!;
  }
  throw eitherOf(upper, first);
}

/** The header of a table among what would be passed over as titles: names above rows that are all alike. */
function tableAmong(titles: SampleRow[]): SampleRow | undefined {
  return titles.find((row, index) => {
    if ((index > 0 && !row.afterBlank && titles[index - 1].extent === row.extent) || hasData(row)) return false;
    const rest = titles.slice(index + 1);
    const end = rest.findIndex(({ afterBlank, extent }) => afterBlank || extent > row.extent);
    const body = end < 0 ? rest : rest.slice(0, end);
    if (body.length < 2 || body.some(({ cells }) => REMARK.test(cells[0]))) return false;
    const isUniform = (place: number): boolean =>
      body.every(({ cells }) => [usualKind(body, place), 'empty'].includes(kindOf(cells[place])));
    return body.length > MAX_TITLES || headedColumns(row, body).some(isUniform);
  });
}

/** A later row that heads columns of numbers or dates, which start only below it. */
function rivalBelow(header: SampleRow, below: SampleRow[]): SampleRow | undefined {
  return below.slice(0, MAX_DETAILS).findLast((row, index) => {
    if (row.extent < 2 || hasData(row) || isRepeat(row, header)) return false;
    if (new Set(row.cells.slice(0, row.extent)).size < row.extent) return false;
    const between = below.slice(0, index);
    const fresh = headedColumns(row, below.slice(index + 1)).filter((place) =>
      between.every(({ cells }) => kindOf(cells[place]) === 'text' || !cells[place]),
    );
    const isSetOff =
      (row.afterBlank && !below[index + 1]?.afterBlank) || REMARK.test((between.at(-1) ?? header).cells[0]);
    return fresh.length >= (isSetOff ? 1 : 2);
  });
}

/** Whether nothing sets it apart from the rows below, and something in it is no name. */
function looksLikeRecord(row: SampleRow, below: SampleRow[]): boolean {
  const records = below.filter((other) => !isRepeat(other, row));
  if (headedColumns(row, records).length > 0) return false;
  let isAlike = false;
  for (const [place, cell] of row.cells.entries()) {
    const kind = kindOf(cell);
    const usual = usualKind(records, place);
    if (kind === 'empty' || (usual && usual !== kind)) continue;
    isAlike ||=
      kind !== 'text' ||
      isCodeLike(cell, records, place) ||
      records.filter(({ cells }) => cells[place] === cell).length > 1;
  }
  return isAlike && !namesSeries(row, records);
}

/** Whether it is built of letters and digits as most cells below it are, like an invoice number or an IBAN. */
function isCodeLike(cell: string, below: SampleRow[], place: number): boolean {
  const digitsIn = (text: string): number => text.replace(/\D/g, '').length;
  const digits = digitsIn(cell.slice(0, KIND_CHARACTERS));
  if (digits === 0) return false;
  // The more digits it has, the less it is a name such as "address2", and the less else must agree.
  const formOf = (text = ''): string => {
    const start = text.slice(0, KIND_CHARACTERS);
    if (digits >= 6) return String(digitsIn(start) >= 6);
    const stem = start.replace(/\d+/g, '0');
    return digits >= 3 ? stem.replace(/\p{Lu}/gu, 'A') : stem;
  };
  const form = formOf(cell);
  return below.filter(({ cells }) => formOf(cells[place]) === form).length * 2 > below.length;
}

/** Whether its numbers name columns: years, or a count such as 1, 2, 3 after a label. */
function namesSeries({ cells }: SampleRow, below: SampleRow[]): boolean {
  const places = [...cells.keys()].filter((place) => !['text', 'empty'].includes(kindOf(cells[place])));
  const isBelow = (pattern: RegExp): boolean => below.every((row) => places.every((at) => pattern.test(row.cells[at])));
  if (places.length === 0) return false;
  if (places.every((place) => YEAR.test(cells[place]))) {
    if (places.length > 1) return below.length === 0 || !isBelow(/^(?:\d{4})?$/);
    return below.filter((row) => YEAR.test(row.cells[places[0]])).length * 2 < below.length;
  }
  const from = Number(cells[places[0]]);
  const counts = places.length > 1 && from <= 1 && places.every((place, i) => cells[place] === String(from + i));
  return counts && ((places[0] > 0 && places.length > 2) || (from === 0 && !isBelow(/^-?\d*$/)));
}

/** The places where it has text above a column of another kind. */
function headedColumns({ cells }: SampleRow, below: SampleRow[]): number[] {
  return [...cells.keys()].filter(
    (place) => kindOf(cells[place]) === 'text' && (usualKind(below, place) ?? 'text') !== 'text',
  );
}

/** The kind of most of the first filled cells of a column. */
function usualKind(rows: SampleRow[], place: number): string | undefined {
  const kinds: string[] = [];
  for (let i = 0; i < rows.length && kinds.length < 9; i++) {
    const kind = kindOf(rows[i].cells[place]);
    if (kind !== 'empty') kinds.push(kind);
  }
  return kinds.find((kind) => kinds.filter((other) => other === kind).length * 2 > kinds.length);
}

function kindOf(cell = ''): string {
  const start = cell.slice(0, KIND_CHARACTERS);
  return KINDS.find((kind) => kind[1].test(start))?.[0] ?? 'text';
}

function isRepeat(row: SampleRow, header: SampleRow): boolean {
  return header.cells.every((name, place) => row.cells[place] === name);
}

function hasData({ cells }: SampleRow): boolean {
  return cells.some((cell) => LOOKS_LIKE_DATA.test(cell));
}
