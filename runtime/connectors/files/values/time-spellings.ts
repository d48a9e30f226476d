/** Rewrites rarer spellings of a timestamp as common ones. It runs only on text that could not be read as it stood. */

const REWRITES: readonly (readonly [RegExp, string])[] = [
  // In brackets, as logs have it, and without a weekday in brackets.
  [/^\[(.*)\]$/, '$1'],
  [/ ?\((?:[月火水木金土日월화수목금토일]|(?:mon|tue|wed|thu|fri|sat|sun)[a-z]*)\)/i, ''],
  // A weekday in any language: a word and a comma before the day.
  [/^[\p{L}-]+\.?, +(?=\d\d?[./ -])/u, ''],
  // Chinese, Japanese and Korean.
  [/^(\d{4}) ?[年년] ?(\d\d?) ?[月월] ?(\d\d?) ?[日일] ?/, '$1-$2-$3 '],
  [/(\d\d?) ?[時时시] ?(\d\d?) ?[分분](?: ?(\d\d?) ?[秒초])?/, '$1:$2:$3'],
  [/(?<=:\d\d):$/, ''],
  [/(?:上午|午前|오전) ?([\d:]+)/, '$1 AM'],
  [/(?:下午|午後|오후) ?([\d:]+)/, '$1 PM'],
  // The time before the date.
  [/^(\d\d?:\d\d(?::\d\d)?(?: ?[ap]m)?),? +(.+)$/i, '$2 $1'],
  // Hungarian and Korean dots, the colons of Exif, and a dot after the year.
  [/^(\d{4})\. ?(\d\d?)\. ?(\d\d?)\.?(?= |$)/, '$1-$2-$3'],
  [/^(\d{4}):(\d\d):(\d\d)(?= |$)/, '$1-$2-$3'],
  [/^(\d\d?\. ?\d\d?\. ?(?:\d{4}|\d\d))(?:\.| г\.)(?=[ ,]|$)/, '$1'],
  // What stands between the date and the time.
  [/(?<=\d),? (?:[-@|à]|um|om|klo|kl\.|às|alle|a las) (?=\d)/i, ' '],
  [/^(\d{4}[-/.]\d\d[-/.]\d\d)-(?=\d\d[:.-]\d\d[:.-])/, '$1 '],
  // Times with other signs than colons.
  [/(?<=\d,?[ T_])(\d\d?)([.-])(\d\d)\2(\d\d)(?!\d)/, '$1:$3:$4'],
  [/(?<=\d,? )(\d\d?)[.h](\d\d)(?= |$)/, '$1:$2'],
  [/(?<=[ T]\d\d:\d\d:\d\d):(?=\d{3}\b)/, '.'],
  [/ (?:Uhr|uur|h|hrs?)$/i, ''],
  [/\b([ap])\. m\./i, '$1m'],
];

export function respell(text: string): string {
  return REWRITES.reduce((plain, [from, to]) => plain.replace(from, to), text.normalize('NFKC')).trim();
}
